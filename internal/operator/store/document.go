package store

import (
	"fmt"
	"io/fs"

	"github.com/pelletier/go-toml/v2"

	"castor/internal/operator/textfile"
)

// Read decodes a stored file of the given format into a struct with TOML tags.
func Read[T any](path, format string) (T, error) {
	var content T
	text, err := readText(path, format)
	if err == nil && toml.Unmarshal([]byte(text), &content) != nil {
		err = fmt.Errorf("%s: %w", path, ErrDamaged)
	}
	return content, err
}

// Format encodes a struct with TOML tags as a stored file, under a comment.
func Format[T any](comment, format string, content T) ([]byte, error) {
	body, err := toml.Marshal(content)
	file := fmt.Appendf(nil, "# %s\nformat = %q\nversion = %d\n%s", comment, format, formatVersion, body)
	if err == nil && len(file) > textfile.MaxSize {
		err = fmt.Errorf("the %s file would exceed %d KiB, and could not be read again", format, textfile.MaxSize>>10)
	}
	return file, err
}

// Create writes a private file atomically, and fails with fs.ErrExist rather than replace one.
func Create(path string, content []byte) error { return create(path, content, privateMode) }

// Bytes is binary data, which a file holds in base 64.
type Bytes []byte

// MarshalText implements encoding.TextMarshaler.
func (b Bytes) MarshalText() ([]byte, error) { return []byte(encode(b)), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (b *Bytes) UnmarshalText(text []byte) (err error) {
	*b, err = decode(string(text))
	return err
}

func replaceFormatted[T any](path string, mode fs.FileMode, comment, format string, content T) error {
	file, err := Format(comment, format, content)
	if err != nil {
		return err
	}
	return Replace(path, file, mode)
}
