package seal

import (
	"fmt"
	"io"

	"github.com/flynn/noise"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Self is a node's own part in its handshakes.
type Self struct {
	*identity.Keyring
	Features wire.Features
	// Random gives the ephemeral keys.
	Random io.Reader

	static noise.DHKey
}

// NewSelf prepares credentials for handshakes.
func NewSelf(credentials identity.Credentials, features wire.Features, random io.Reader) (*Self, error) {
	public, err := credentials.Key.Public().X25519()
	if err != nil {
		return nil, fmt.Errorf("this node's key: %w", err)
	}
	static := noise.DHKey{Private: credentials.Key.X25519(), Public: public}
	return &Self{Keyring: identity.NewKeyring(credentials), Features: features, Random: random, static: static}, nil
}

// Introduction returns what the node says of itself to one that uses the given keys.
func (s *Self) Introduction(keys identity.KeysID) wire.Introduction {
	return wire.Introduction{Features: s.Features, Certificate: s.Under(keys).Certificate.Bytes()}
}

// Handshake starts Noise_*_25519_ChaChaPoly_SHA256. peerStatic is nil unless
// the pattern takes it as known.
func (s *Self) Handshake(pattern noise.HandshakePattern, initiator bool, prologue, peerStatic []byte) *noise.HandshakeState {
	// This fails only for a pre-shared key of the wrong size, and there is none.
	return must(noise.NewHandshakeState(noise.Config{
		CipherSuite:   noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256),
		Random:        s.Random,
		Pattern:       pattern,
		Initiator:     initiator,
		Prologue:      prologue,
		StaticKeypair: s.static,
		PeerStatic:    peerStatic,
	}))
}

// Agree returns the lasting secret that this node shares with a peer.
func (s *Self) Agree(peerStatic []byte) ([]byte, error) {
	return noise.DH25519.DH(s.static.Private, peerStatic)
}

// Directions orders the two keys that end a handshake, for one of its sides.
func Directions(initiator bool, first, second *noise.CipherState) (send, receive Key) {
	if initiator {
		return first.UnsafeKey(), second.UnsafeKey()
	}
	return second.UnsafeKey(), first.UnsafeKey()
}
