package store

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"path/filepath"
	"strings"

	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
)

const pinsFormat = "castor-known-nodes"

type pinsFile struct {
	Mesh Bytes `toml:"authority"`
	// Anchor ties the pins to a mesh whose authority has changed.
	Anchor Bytes `toml:"anchor,omitempty"`
	// A pin records the first key seen with a name or an address. Each is stored as the name
	// or address, a space, and the key's id.
	Pins []string `toml:"pins,multiline"`
}

// Pins returns the path of the keys first seen for each name and address.
func (l Layout) Pins() string { return filepath.Join(l.StateDir, "known-nodes.toml") }

// LoadPins returns the stored pins, unless they are of a mesh that the node has left.
func LoadPins(l Layout, mesh identity.Mesh) ([]directory.Pin, error) {
	file, err := Read[pinsFile](l.Pins(), pinsFormat)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !file.belongsTo(mesh) {
		return nil, nil
	}
	pins := make([]directory.Pin, len(file.Pins))
	for i, line := range file.Pins {
		target, hexID, _ := strings.Cut(line, " ")
		id, idErr := hex.DecodeString(hexID)
		if idErr != nil || copy(pins[i].ID[:], id) != len(identity.ID{}) {
			err = fmt.Errorf("%s: %w", l.Pins(), ErrDamaged)
		}
		if pins[i].Target.Addr, _ = netip.ParseAddr(target); !pins[i].Target.Addr.IsValid() {
			pins[i].Target.Name = target
		}
	}
	if errors.Is(err, ErrDamaged) {
		return nil, fmt.Errorf("%w; restore it, or remove it to learn the names afresh", err)
	}
	return pins, err
}

func (f pinsFile) belongsTo(mesh identity.Mesh) bool {
	var theirs identity.Mesh
	copy(theirs.Authority[:], f.Mesh)
	copy(theirs.FixedAnchor[:], f.Anchor)
	return theirs.Authority == mesh.Authority || theirs.Anchor() == mesh.Anchor()
}

// SavePins replaces the stored pins.
func SavePins(l Layout, mesh identity.Mesh, pins []directory.Pin) error {
	file := pinsFile{Mesh: mesh.Authority[:]}
	if mesh.FixedAnchor != (identity.Anchor{}) {
		file.Anchor = mesh.FixedAnchor[:]
	}
	for _, pin := range pins {
		file.Pins = append(file.Pins, cmp.Or(pin.Target.Name, pin.Target.Addr.String())+" "+pin.ID.String())
	}
	return replaceFormatted(l.Pins(), privateMode, `The first key seen for each name and address. "castord accept" changes one.`, pinsFormat, file)
}
