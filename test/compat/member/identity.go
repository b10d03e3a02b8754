// Package member plays a node of a later version, which has valid keys and says
// things that no castord knows yet. It is written from docs/protocol.md and shares
// no encoder with the core, so that a change there cannot hide by changing both sides.
package member

import (
	"crypto/rand"
	"slices"

	"github.com/flynn/noise"

	"castor/internal/trust/identity"
)

// Identity is a key that the mesh's authority has certified.
type Identity struct {
	identity.Credentials
	// Encoded is the certificate that goes on the air.
	Encoded []byte
}

// NewIdentity makes a key. Its certificate ends in the fields given, if any.
func NewIdentity(authority identity.Authority, name string, fields []byte) Identity {
	credentials := sure(authority.Enroll(sure(identity.GenerateKey(rand.Reader)), identity.Claims{Name: name}))
	plain := credentials.Certificate.Bytes()
	body := slices.Concat(plain[:len(plain)-len(identity.Signature{})], fields)
	signature := authority.Key.Sign(identity.ForCertificate, body)
	return Identity{credentials, append(body, signature[:]...)}
}

// Field encodes a field of a certificate, or a target of a lookup.
func Field(kind byte, value string) []byte { return append([]byte{kind, byte(len(value))}, value...) }

// Greeting is what a member says of itself in the handshake of a link or a session.
type Greeting struct {
	// Features must leave out bit 0, since a member has no AES.
	Features uint16
	// Extra follows the last field that version 1 has.
	Extra []byte
}

func (id Identity) handshake(pattern noise.HandshakePattern, initiator bool, prologue, peer []byte) *noise.HandshakeState {
	return sure(noise.NewHandshakeState(noise.Config{
		CipherSuite: noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256),
		Pattern:     pattern, Initiator: initiator, Prologue: prologue, PeerStatic: peer,
		StaticKeypair: noise.DHKey{Private: id.Key.X25519(), Public: sure(id.Key.Public().X25519())},
	}))
}
