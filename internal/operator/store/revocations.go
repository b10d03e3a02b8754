package store

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"castor/internal/trust/identity"
)

const revocationsFormat = "castor-revocations"

type revocationsFile struct {
	Revocations []Bytes `toml:"revocations,multiline"`
}

// Revocations returns the path of the revocations that the node knows.
func (l Layout) Revocations() string { return filepath.Join(l.StateDir, "revocations.toml") }

// ReadRevocations reads a list, and does not verify it.
func ReadRevocations(path string) ([]identity.Revocation, error) {
	file, err := Read[revocationsFile](path, revocationsFormat)
	if err != nil {
		return nil, err
	}
	list := make([]identity.Revocation, len(file.Revocations))
	for i, encoded := range file.Revocations {
		if len(encoded) != len(list[i]) {
			return nil, fmt.Errorf("%s: %w", path, ErrDamaged)
		}
		list[i] = identity.Revocation(encoded)
	}
	return list, nil
}

// LoadRevocations returns those that the node has stored, if any.
func LoadRevocations(l Layout) ([]identity.Revocation, error) {
	list, err := ReadRevocations(l.Revocations())
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	case errors.Is(err, ErrDamaged):
		return nil, fmt.Errorf("%w; replace it with the authority's, or remove it and the neighbours will supply theirs", err)
	}
	return list, err
}

// WriteRevocations replaces a list.
func WriteRevocations(path string, list []identity.Revocation) error {
	var file revocationsFile
	for _, r := range list {
		file.Revocations = append(file.Revocations, r[:])
	}
	const comment = `Revoked keys. Give this file to "castord revoke" on any node. It holds no secret.`
	return replaceFormatted(path, publicMode, comment, revocationsFormat, file)
}
