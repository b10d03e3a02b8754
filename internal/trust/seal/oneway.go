package seal

import (
	"io"

	"github.com/flynn/noise"

	"castor/internal/trust/identity"
)

// To seals content so that only the owner of a key can open it, with the one-way pattern Noise N. It does not say who has sealed it.
func To(owner identity.PublicKey, prologue, content []byte, random io.Reader) ([]byte, error) {
	static, err := owner.X25519()
	if err != nil {
		return nil, err
	}
	sealed, _, _, err := (&Self{Random: random}).Handshake(noise.HandshakeN, true, prologue, static).WriteMessage(nil, content)
	return sealed, err
}

// OpenOwn returns the content that To has sealed.
func OpenOwn(key identity.Key, prologue, sealed []byte) ([]byte, error) {
	self, err := NewSelf(identity.Credentials{Key: key}, 0, nil)
	if err != nil {
		return nil, err
	}
	content, _, _, err := self.Handshake(noise.HandshakeN, false, prologue, nil).ReadMessage(nil, sealed)
	return content, err
}
