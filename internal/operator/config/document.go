package config

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"castor/internal/base/smallsort"
	"castor/internal/operator/textfile"
)

// maxMistakes keeps the wrong file from filling the screen.
const maxMistakes = 10

// document is a TOML file on its way to a Config, and the mistakes found so far.
type document struct {
	path string
	// lines has the line of each key and table, by a path such as "/interface/0/name".
	lines    map[string]int
	tables   []*table
	mistakes []mistake
}

type mistake struct {
	line int
	err  error
}

func parseDocument(path, text string) (*table, error) {
	var values map[string]any
	if err := toml.Unmarshal([]byte(text), &values); err != nil {
		return nil, syntaxError(path, text, err)
	}
	doc := &document{path: path, lines: textfile.KeyLines(text)}
	return doc.newTable("", "at the top, before any table", values), nil
}

func syntaxError(path, text string, err error) error {
	message := strings.TrimPrefix(err.Error(), "toml: ")
	decodeErr, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: %s", path, message)
	}
	lines := strings.Split(text, "\n")
	row, _ := decodeErr.Position()
	row = min(max(row, 1), len(lines))
	return fmt.Errorf("%s:%d: %s", path, row, cmp.Or(syntaxAdvice(lines[row-1], message), message))
}

// line returns where a key is, or else where the table around it starts.
func (d *document) line(path string) int {
	for ; path != ""; path = path[:strings.LastIndexByte(path, '/')] {
		if line, found := d.lines[path]; found {
			return line
		}
	}
	return 1
}

func (d *document) err() error {
	smallsort.Sort(d.mistakes, func(a, b mistake) int { return a.line - b.line })
	var errs []error
	for i, m := range d.mistakes {
		if i == maxMistakes {
			errs = append(errs, fmt.Errorf("%s: and %d more mistakes", d.path, len(d.mistakes)-i))
			break
		}
		errs = append(errs, fmt.Errorf("%s:%d: %w", d.path, m.line, m.err))
	}
	return errors.Join(errs...)
}
