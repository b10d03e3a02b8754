package scenario

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"castor/internal/operator/textfile"
)

// mistake is an error in a known line.
type mistake struct {
	line    int
	message string
}

func (m mistake) Error() string { return m.message }

// Locate puts a scenario file's name before an error of its own, and the line of
// the first key that the error mentions and the file sets.
func Locate(path string, err error) error {
	if m, located := errors.AsType[mistake](err); located {
		return fmt.Errorf("%s:%d: %w", path, m.line, err)
	}
	text, _ := textfile.Read(path) // a named scenario has no lines to show
	lines := dottedKeys(text)
	for word := range strings.FieldsSeq(err.Error()) {
		// A key in an inline table is found by that table.
		for key := strings.TrimRight(word, ",:"); key != ""; key = key[:max(strings.LastIndexByte(key, '.'), 0)] {
			if line := lines[key]; line > 0 {
				return fmt.Errorf("%s:%d: %w", path, line, err)
			}
		}
	}
	return fmt.Errorf("%s: %w", path, err)
}

func dottedKeys(text string) map[string]int {
	lines := map[string]int{}
	for path, line := range textfile.KeyLines(text) {
		lines[strings.ReplaceAll(path[1:], "/", ".")] = line
	}
	return lines
}

// explain adds the likely fix to the decoder's error.
func explain(err error) error {
	problem, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return err
	}
	defaults := Default()
	example, _ := defaults.TOML() // without one, the advice is only less exact
	known, key := dottedKeys(string(example)), strings.Join(problem.Key(), ".")
	message := strings.TrimPrefix(problem.Error(), "toml: ")
	kind, _, wrongType := strings.Cut(message, " into ")
	switch closest, similar := textfile.Closest(key, slices.Sorted(maps.Keys(known))); {
	case errors.As(err, new(*toml.StrictMissingError)) && similar:
		message = fmt.Sprintf("there is no key %q: did you mean %q?", key, closest)
	case errors.As(err, new(*toml.StrictMissingError)):
		message = fmt.Sprintf("there is no key %q: `castorlab sim --show` lists the keys", key)
	case wrongType && known[key] > 0:
		message = fmt.Sprintf("%s has the wrong type: write it as in %s", key, strings.Split(string(example), "\n")[known[key]-1])
	case wrongType:
		message = kind + " here: `castorlab sim --show` shows what each key takes"
	}
	line, _ := problem.Position()
	return mistake{line, message}
}
