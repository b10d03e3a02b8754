package main

import (
	"errors"
	"os"
	"path/filepath"
)

// cache is a directory with the JSON of each finished run. A run depends on
// its program and arguments alone, so an entry never goes stale.
type cache string

func (c cache) path(key string) string { return filepath.Join(string(c), key+".json") }

// load returns a run's outcome, unless it is missing or damaged.
func (c cache) load(key string) (outcome, bool) {
	text, err := os.ReadFile(c.path(key))
	if err != nil {
		return outcome{}, false
	}
	o, err := parseOutcome(text)
	return o, err == nil
}

// store need not be atomic, as JSON that is cut short does not load.
func (c cache) store(key string, text []byte) error {
	return errors.Join(os.MkdirAll(string(c), 0o750), os.WriteFile(c.path(key), text, 0o600))
}
