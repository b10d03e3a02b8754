package identity

import "errors"

// Reasons for refusing a certificate that an authority did sign.
var (
	ErrRevoked = errors.New("the key is revoked")
	ErrExpired = errors.New("the certificate has expired")
	ErrRetired = errors.New("the certificate is of the mesh's former authority")
)

// Blocklist says whose certificates no longer count. The zero value blocks nobody.
type Blocklist struct {
	// Today is the date, as far as this machine knows.
	Today   Day
	revoked map[ID]bool

	// keyring is set once an authority has been retired.
	keyring *Keyring
	carried map[ClaimsDigest]bool
}

// Add blocks a key.
func (b *Blocklist) Add(id ID) {
	if b.revoked == nil {
		b.revoked = map[ID]bool{}
	}
	b.revoked[id] = true
}

// Remove undoes Add.
func (b *Blocklist) Remove(id ID) { delete(b.revoked, id) }

// Retire blocks the certificates of authorities that the keyring no longer trusts. It spares those whose claims
// the new authority has certified too, so that their links and sessions go on.
func (b *Blocklist) Retire(keyring *Keyring, carried map[ClaimsDigest]bool) {
	b.keyring, b.carried = keyring, carried
}

// Revoked reports whether a key is blocked.
func (b *Blocklist) Revoked(key PublicKey) bool {
	return b != nil && len(b.revoked) > 0 && b.revoked[key.ID()]
}

// RevokedID is Revoked for the key with an ID.
func (b *Blocklist) RevokedID(id ID) bool { return b != nil && b.revoked[id] }

// Check returns ErrRevoked, ErrExpired, ErrRetired or nil.
func (b *Blocklist) Check(c *Certificate) error {
	switch {
	case b == nil:
	case b.revoked[c.ID]:
		return ErrRevoked
	case c.Expired(b.Today):
		return ErrExpired
	case b.keyring != nil && !b.keyring.Trusts(c.Issuer) && !b.carried[c.Digest()]:
		return ErrRetired
	}
	return nil
}
