package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

const privateMode = 0o600

// LoadKey reads the node's key. The error is fs.ErrNotExist if there is none yet.
func LoadKey(l Layout) (identity.Key, error) {
	key, err := readKey(l.Key())
	if errors.Is(err, ErrDamaged) {
		err = fmt.Errorf("%w; restore it from a backup, or move it away and run %q for a new identity", err, l.Command("init"))
	}
	return key, l.advise(err)
}

// Load reads the credentials under which the node sends.
func Load(l Layout) (identity.Credentials, error) {
	state, err := LoadState(l)
	return state.Credentials, err
}

// LoadState reads the node's key and membership, and checks that they belong together.
func LoadState(l Layout) (order.State, error) {
	key, err := LoadKey(l)
	if err != nil {
		return order.State{}, err
	}
	state, err := readCertificate(l.Certificate(), key)
	if errors.Is(err, fs.ErrNotExist) {
		return order.State{}, fmt.Errorf("%w: finish with %q, giving it --certificate and the authority's answer, or --secret-file", err, l.Command("init"))
	}
	if err == nil && state.Certificate.Key != key.Public() {
		err = fmt.Errorf("%s: %w: it is for another key than %s", l.Certificate(), ErrDamaged, l.Key())
	}
	if errors.Is(err, ErrDamaged) {
		err = fmt.Errorf("%w; run %q to issue a new one", err, l.Command("init"))
	}
	if err != nil {
		return order.State{}, l.advise(err)
	}
	return state, nil
}

// Save stores the credentials of a node that has followed no order.
func Save(l Layout, credentials identity.Credentials) error {
	return SaveState(l, order.State{Credentials: credentials})
}

// SaveState replaces the certificate, but never a key.
func SaveState(l Layout, state order.State) error {
	if err := SaveKey(l, state.Key); err != nil {
		return err
	}
	return Replace(l.Certificate(), formatCertificate(state), privateMode)
}

// SaveKey stores a key, unless it is there already. It never replaces another.
func SaveKey(l Layout, key identity.Key) error {
	mode := fs.FileMode(0o700)
	if l.StateDir == l.RunDir {
		mode = 0o750 // the daemon's group has to reach the control socket
	}
	if err := MakeDir(l.StateDir, mode); err != nil {
		return err
	}
	switch stored, err := LoadKey(l); {
	case errors.Is(err, fs.ErrNotExist):
		return create(l.Key(), formatKey(key), privateMode)
	case err != nil:
		return err
	case stored.Public() != key.Public():
		return fmt.Errorf("%s holds another key, and a key is never overwritten", l.Key())
	}
	return nil
}

// Warnings names each stored secret that other users have access to.
func (l Layout) Warnings() []string {
	var warnings []string
	for _, path := range []string{l.Key(), l.Certificate()} {
		if warning := Exposure(path); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

// Exposure returns a warning if others than its owner have access to the file.
func Exposure(path string) string {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Mode().Perm()&0o077 == 0 {
		return ""
	}
	return fmt.Sprintf("%s holds a secret and is open to other users (mode %04o): run \"chmod 600 %s\"", path, info.Mode().Perm(), shellWord(path))
}

func (l Layout) advise(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w: set this node up with %q", err, l.Command("init"))
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w: run castord as root, or as the file's owner", err)
	}
	return err
}
