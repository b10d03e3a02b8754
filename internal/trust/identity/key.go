// Package identity says who a node is: its key, the addresses that follow from
// the key, and the certificate that makes it a member of a mesh.
package identity

import (
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"

	"filippo.io/edwards25519"
)

// Seed is the secret from which a key pair follows. It is what a node stores.
type Seed [ed25519.SeedSize]byte

// PublicKey is an Ed25519 public key.
type PublicKey [ed25519.PublicKeySize]byte

// Signature is an Ed25519 signature.
type Signature [ed25519.SignatureSize]byte

// ID names a node on the wire. It is a hash of the node's public key.
type ID [16]byte

// Purpose is the prefix of a signed message. It keeps a signature made for one
// use from passing for another.
type Purpose string

// Everything that is signed. No purpose is a prefix of another.
const (
	ForCertificate Purpose = "castor/1 certificate\x00"
	ForRequest     Purpose = "castor/1 request\x00"
	ForRevocation  Purpose = "castor/1 revocation\x00"
	ForOrder       Purpose = "castor/1 order\x00"
	ForRollCall    Purpose = "castor/1 roll call\x00"
	ForCall        Purpose = "castor/1 call\x00"
	ForReport      Purpose = "castor/1 report\x00"
	ForTree        Purpose = "castor/1 tree\x00"
	ForPKT         Purpose = "castor/1 pkt\x00"
	ForBroadcast   Purpose = "castor/1 broadcast\x00"
)

// Key is a key pair. It signs as Ed25519, and runs Noise as the equivalent
// X25519 pair, so that no certificate can mix the halves of two nodes.
type Key struct {
	private ed25519.PrivateKey
}

// NewKey returns the key pair of a seed.
func NewKey(seed Seed) Key { return Key{ed25519.NewKeyFromSeed(seed[:])} }

// GenerateKey makes a key pair from random bytes.
func GenerateKey(random io.Reader) (Key, error) {
	var seed Seed
	if _, err := io.ReadFull(random, seed[:]); err != nil {
		return Key{}, fmt.Errorf("read random bytes for a key: %w", err)
	}
	return NewKey(seed), nil
}

// Seed returns the secret to store.
func (k Key) Seed() Seed { return Seed(k.private[:ed25519.SeedSize]) }

// Public returns the public half.
func (k Key) Public() PublicKey { return PublicKey(k.private[ed25519.SeedSize:]) }

// before is inlined, so a short message stays on the caller's stack.
func (p Purpose) before(message []byte) []byte {
	return append(append(make([]byte, 0, 256), p...), message...)
}

// Sign signs message for one purpose.
func (k Key) Sign(purpose Purpose, message []byte) Signature {
	return Signature(ed25519.Sign(k.private, purpose.before(message)))
}

// X25519 returns the private scalar for Diffie-Hellman (RFC 8032, 5.1.5).
// X25519 itself does the clamping.
func (k Key) X25519() []byte {
	expanded := sha512.Sum512(k.private[:ed25519.SeedSize])
	return expanded[:32]
}

// Verify reports whether the key's owner signed message for this purpose.
func (p PublicKey) Verify(purpose Purpose, message []byte, sig Signature) bool {
	return ed25519.Verify(p[:], purpose.before(message), sig[:])
}

// X25519 returns the same point in Montgomery form (RFC 7748, 4.1).
func (p PublicKey) X25519() ([]byte, error) {
	point, err := new(edwards25519.Point).SetBytes(p[:])
	if err != nil {
		return nil, errors.New("the public key is not a point on the curve")
	}
	if new(edwards25519.Point).MultByCofactor(point).Equal(edwards25519.NewIdentityPoint()) == 1 {
		return nil, errors.New("the public key has low order")
	}
	return point.BytesMontgomery(), nil
}

// ID returns the name of the key on the wire.
func (p PublicKey) ID() ID {
	sum := sha256.Sum256(append([]byte("castor/1 id\x00"), p[:]...))
	return ID(sum[:len(ID{})])
}

func (id ID) String() string { return hex.EncodeToString(id[:]) }
