package store

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
)

const answeredFormat = "castor-answered"

type answeredFile struct {
	Marks string `toml:"marks"`
}

// Answered returns the path of the record of the handshakes that the node has answered on its UDP port.
func (l Layout) Answered() string { return filepath.Join(l.StateDir, "answered.toml") }

// LoadAnswered returns that record, which is empty if there is none.
func LoadAnswered(l Layout) ([]byte, error) {
	file, err := Read[answeredFile](l.Answered(), answeredFormat)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	marks, err := base64.StdEncoding.DecodeString(file.Marks)
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", l.Answered(), err)
	}
	return marks, nil
}

// SaveAnswered replaces that record.
func SaveAnswered(l Layout, marks []byte) error {
	return replaceFormatted(l.Answered(), privateMode, "Keeps the UDP port silent toward recordings of handshakes that it has answered.",
		answeredFormat, answeredFile{base64.StdEncoding.EncodeToString(marks)})
}
