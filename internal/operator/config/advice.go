package config

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"castor/internal/operator/textfile"
)

// keyAdvice guesses what was meant by a key that the table does not have.
func (t *table) keyAdvice(key string) string {
	if t.path == "" && slices.Contains([]string{"name", "ipv4", "secret"}, key) {
		return `the node's name, address and secret are set with "castord init", not here`
	}
	for _, other := range t.doc.tables {
		if slices.Contains(other.known, key) {
			return "it belongs " + other.place
		}
	}
	if closest, found := textfile.Closest(key, t.known); found {
		return fmt.Sprintf("did you mean %q?", closest)
	}
	return "the keys " + t.place + " are " + strings.Join(t.known, ", ")
}

// typeAdvice explains that got is not of the type of want.
func typeAdvice(key string, want, got any) error {
	text := strings.TrimSpace(fmt.Sprint(got))
	switch want.(type) {
	case bool:
		meant := slices.Contains([]string{"true", "yes", "on", "1"}, strings.ToLower(text))
		return fmt.Errorf("%s must be true or false, without quotes: write %s = %t", key, key, meant)
	case int64:
		if number, err := strconv.Atoi(text); err == nil {
			return fmt.Errorf("%s must be a whole number, without quotes: write %s = %d", key, key, number)
		}
		return fmt.Errorf("%s must be a whole number, not %q", key, text)
	}
	switch got.(type) {
	case []any, map[string]any:
		return fmt.Errorf("%s must be one piece of text in quotes, not a list or table", key)
	}
	return fmt.Errorf("%s must be text in quotes: write %s = %q", key, key, text)
}

// syntaxAdvice recognises the usual slips in a line that is not TOML. It
// returns "" for others.
func syntaxAdvice(line, parserMessage string) string {
	line = strings.TrimSpace(line)
	key, value, isAssignment := strings.Cut(line, "=")
	value, _, _ = strings.Cut(value, "#")
	key, value = strings.TrimSpace(key), strings.TrimSpace(value)
	switch {
	case strings.Contains(parserMessage, "already"):
		return parserMessage + ": remove one of the two"
	case strings.ContainsAny(line, "“”‘’„"):
		return `the line has typographic quotes: use plain ones (")`
	case strings.ContainsAny(line, "\u00a0\u202f\u200b\ufeff"):
		return "the line has an invisible character, such as a no-break space: type it again"
	case strings.HasPrefix(line, ";"), strings.HasPrefix(line, "//"):
		return "a comment starts with #"
	case strings.HasPrefix(line, "["):
		return parserMessage + ": a table starts with a line such as [metrics] or [[interface]]"
	case !isAssignment:
		return parserMessage + ": write each setting as key = value"
	case slices.Contains([]string{"true", "false", "yes", "no", "on", "off"}, strings.ToLower(value)):
		return typeAdvice(key, false, value).Error()
	case value != "" && !strings.ContainsAny(value, `"'[{`):
		if _, err := strconv.Atoi(value); err == nil {
			return typeAdvice(key, int64(0), value).Error()
		}
		return fmt.Sprintf("text needs quotes: write %s = %q", key, value)
	}
	return ""
}
