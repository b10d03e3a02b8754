package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"castor/internal/trust/identity"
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

// Load reads the node's credentials and checks that they belong together.
func Load(l Layout) (identity.Credentials, error) {
	key, err := LoadKey(l)
	if err != nil {
		return identity.Credentials{}, err
	}
	mesh, certificate, err := readCertificate(l.Certificate())
	if errors.Is(err, fs.ErrNotExist) {
		return identity.Credentials{}, fmt.Errorf("%w: finish with %q, giving it --certificate and the authority's answer, or --secret-file", err, l.Command("init"))
	}
	if err == nil && certificate.Key != key.Public() {
		err = fmt.Errorf("%s: %w: it is for another key than %s", l.Certificate(), ErrDamaged, l.Key())
	}
	if errors.Is(err, ErrDamaged) {
		err = fmt.Errorf("%w; run %q to issue a new one", err, l.Command("init"))
	}
	if err != nil {
		return identity.Credentials{}, l.advise(err)
	}
	return identity.Credentials{Key: key, Certificate: certificate, Mesh: mesh}, nil
}

// Save stores credentials. It replaces the certificate, but never a key.
func Save(l Layout, credentials identity.Credentials) error {
	if err := SaveKey(l, credentials.Key); err != nil {
		return err
	}
	return Replace(l.Certificate(), formatCertificate(credentials.Mesh, credentials.Certificate), privateMode)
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
