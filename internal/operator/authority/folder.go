// Package authority is a mesh's offline authority: a folder with a key, and a
// record of the certificates that it has signed and the keys that it has revoked.
package authority

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

const recordFormat = "castor-authority-record"

type recordFile struct {
	Certificates []store.Bytes `toml:"certificates,multiline"`
}

// Folder is an open authority. Others who open it wait until Close.
type Folder struct {
	// Certificates are all that were ever signed, oldest first.
	Certificates []*identity.Certificate
	Revocations  []identity.Revocation

	dir       string
	key       keyFile
	decisions decisions
	latest    order.Order
	// firstAdmissionKey is set by Unlock.
	firstAdmissionKey [32]byte
	lock              *os.File
}

// KeyPath returns where a folder has its key.
func KeyPath(dir string) string { return filepath.Join(dir, "ca.key") }

func (f *Folder) recordPath() string { return filepath.Join(f.dir, "record.toml") }

// RevocationsPath returns the file to hand to a node.
func (f *Folder) RevocationsPath() string { return filepath.Join(f.dir, "revocations.toml") }

// Create makes an authority that gives out addresses in network. An empty
// passphrase leaves its key unencrypted.
func Create(dir string, network netip.Prefix, passphrase string) error {
	key, err := newKeyFile(network, passphrase)
	if err != nil {
		return err
	}
	text, err := store.Format("The key of a mesh's authority. Keep it off the mesh, and keep a backup of this whole folder.", keyFormat, key)
	if err != nil {
		return err
	}
	if err := store.MakeDir(dir, 0o700); err != nil {
		return err
	}
	f := Folder{dir: dir}
	if path := f.inUse(); path != "" {
		return fmt.Errorf("%s exists, and an authority is never overwritten: give --dir a new directory", path)
	}
	// The key comes last, so that an attempt that was cut short can be repeated.
	if err := cmp.Or(f.writeRecord(nil), store.WriteRevocations(f.RevocationsPath(), nil)); err != nil {
		return err
	}
	return store.Create(KeyPath(dir), text)
}

// inUse returns a file of the folder that holds anything but an empty list, or "".
func (f *Folder) inUse() string {
	exists := func(path string) bool {
		_, err := os.Lstat(path)
		return err == nil
	}
	record, recordErr := store.Read[recordFile](f.recordPath(), recordFormat)
	revocations, revocationsErr := store.ReadRevocations(f.RevocationsPath())
	switch {
	case exists(KeyPath(f.dir)):
		return KeyPath(f.dir)
	case exists(f.decisionsPath()):
		return f.decisionsPath()
	case exists(f.recordPath()) && (recordErr != nil || len(record.Certificates) > 0):
		return f.recordPath()
	case exists(f.RevocationsPath()) && (revocationsErr != nil || len(revocations) > 0):
		return f.RevocationsPath()
	}
	return ""
}

// Open reads an authority's folder. That needs no passphrase.
func Open(dir string) (*Folder, error) {
	lock, err := os.Open(KeyPath(dir))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf(`there is no authority in %s: name its folder with --dir, or make one with "castord ca init"`, dir)
	}
	if err != nil {
		return nil, err
	}
	_ = unix.Flock(int(lock.Fd()), unix.LOCK_EX) // some removable media have no locks
	f := &Folder{dir: dir, lock: lock}
	if err := f.read(); err != nil {
		return nil, errors.Join(fmt.Errorf("%w\nRestore the authority's folder from a backup", err), f.Close())
	}
	return f, nil
}

func (f *Folder) read() (err error) {
	if f.key, err = store.Read[keyFile](KeyPath(f.dir), keyFormat); err != nil {
		return err
	}
	if len(f.key.Public) != len(identity.PublicKey{}) || ValidateNetwork(f.key.Network) != nil {
		return fmt.Errorf("%s: %w", KeyPath(f.dir), store.ErrDamaged)
	}
	if err := f.readDecisions(); err != nil {
		return err
	}
	record, err := store.Read[recordFile](f.recordPath(), recordFormat)
	if err != nil {
		return err
	}
	for _, encoded := range record.Certificates {
		certificate, err := f.Mesh().Verify(encoded)
		if err != nil {
			return fmt.Errorf("%s: %w", f.recordPath(), err)
		}
		f.Certificates = append(f.Certificates, certificate)
	}
	if f.Revocations, err = store.ReadRevocations(f.RevocationsPath()); err != nil {
		return err
	}
	for _, r := range f.Revocations {
		if !f.Mesh().Signed(r) {
			return fmt.Errorf("%s: %w", f.RevocationsPath(), store.ErrDamaged)
		}
	}
	return nil
}

func (f *Folder) writeRecord(certificates []*identity.Certificate) error {
	var record recordFile
	for _, c := range certificates {
		record.Certificates = append(record.Certificates, c.Bytes())
	}
	text, err := store.Format(`Every certificate that this authority has signed. "castord ca show" lists them.`, recordFormat, record)
	if err != nil {
		return err
	}
	if err := store.Replace(f.recordPath(), text, 0o600); err != nil {
		return err
	}
	f.Certificates = certificates
	return nil
}

// Close lets others open the folder.
func (f *Folder) Close() error { return f.lock.Close() }

// Mesh returns the mesh, without its admission key.
func (f *Folder) Mesh() identity.Mesh {
	return identity.Mesh{Authority: identity.PublicKey(f.key.Public), FixedAnchor: f.latest.Anchor}
}

// Network returns the mesh's IPv4 network.
func (f *Folder) Network() netip.Prefix { return f.key.Network }

// Encrypted reports whether Unlock needs a passphrase.
func (f *Folder) Encrypted() bool { return len(f.key.Salt) > 0 }

// Unlock returns the key that signs, with the latest admission key.
func (f *Folder) Unlock(passphrase string) (identity.Authority, error) {
	signer, err := f.key.open(passphrase)
	if err != nil {
		return signer, fmt.Errorf("%s: %w", KeyPath(f.dir), err)
	}
	f.firstAdmissionKey, signer.Mesh.FixedAnchor = signer.Mesh.AdmissionKey, f.latest.Anchor
	return f.generation(signer, len(f.decisions.AdmissionSalts)), nil
}
