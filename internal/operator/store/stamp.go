package store

import (
	"errors"
	"io/fs"
	"path/filepath"

	"castor/internal/wire"
)

const stampFormat = "castor-stamp"

type stampFile struct {
	Next wire.Seq `toml:"next"`
}

// Stamp returns the path of the number from which the node's next start counts its signed PKTs.
func (l Layout) Stamp() string { return filepath.Join(l.StateDir, "stamp.toml") }

// LoadStamp returns the stored stamp, or zero if there is none.
func LoadStamp(l Layout) (wire.Seq, error) {
	file, err := Read[stampFile](l.Stamp(), stampFormat)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, nil
	}
	return file.Next, err
}

// SaveStamp replaces the stored stamp.
func SaveStamp(l Layout, next wire.Seq) error {
	return replaceFormatted(l.Stamp(), privateMode, "Lets other nodes tell this node's new packets from recordings of old ones.", stampFormat, stampFile{next})
}
