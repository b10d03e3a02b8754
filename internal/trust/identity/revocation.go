package identity

import "errors"

// MaxRevocations bounds the revoked keys of a mesh. Its authority signs no more.
const MaxRevocations = 1024

const revocationVersion = 1

// Reasons for refusing a certificate that the authority did sign.
var (
	ErrRevoked = errors.New("the key is revoked")
	ErrExpired = errors.New("the certificate has expired")
)

// Revocation ends a key's membership for good: a version, the key, and the
// authority's signature. Each stands alone, so no list can undo another.
type Revocation [keyEnd + len(Signature{})]byte

// Revoke signs a revocation. The same key always gives the same bytes.
func (a Authority) Revoke(key PublicKey) Revocation {
	body := append([]byte{revocationVersion}, key[:]...)
	signature := a.Key.Sign(ForRevocation, body)
	return Revocation(append(body, signature[:]...))
}

// Key returns the revoked key.
func (r Revocation) Key() PublicKey { return PublicKey(r[1:keyEnd]) }

// Signature returns the authority's signature.
func (r Revocation) Signature() Signature { return Signature(r[keyEnd:]) }

// Signed reports whether the mesh's authority made the revocation.
func (m Mesh) Signed(r Revocation) bool {
	return r[0] == revocationVersion && m.Authority.Verify(ForRevocation, r[:keyEnd], r.Signature())
}

// Blocklist says whose certificates no longer count. The zero value blocks nobody.
type Blocklist struct {
	// Today is the date, as far as this machine knows.
	Today   Day
	revoked map[PublicKey]bool
}

// Add blocks a key.
func (b *Blocklist) Add(key PublicKey) {
	if b.revoked == nil {
		b.revoked = map[PublicKey]bool{}
	}
	b.revoked[key] = true
}

// Revoked reports whether a key is blocked.
func (b *Blocklist) Revoked(key PublicKey) bool { return b != nil && b.revoked[key] }

// Check returns ErrRevoked, ErrExpired or nil.
func (b *Blocklist) Check(c *Certificate) error {
	switch {
	case b.Revoked(c.Key):
		return ErrRevoked
	case b != nil && c.Expired(b.Today):
		return ErrExpired
	}
	return nil
}
