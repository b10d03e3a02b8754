package seal

import (
	"crypto/cipher"
	"crypto/hmac"
	"errors"
	"io"

	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/trust/identity"
)

// meshKeys holds what one use derives from each admission key that a node accepts.
type meshKeys[T any] struct {
	keyring *identity.Keyring
	use     string
	build   func(Key) T

	changes int
	derived []meshKey[T]
}

type meshKey[T any] struct {
	id    identity.KeysID
	value T
}

// all returns that for sending first.
func (m *meshKeys[T]) all() []meshKey[T] {
	if m.changes != m.keyring.Changes() {
		m.changes, m.derived = m.keyring.Changes(), nil
		for _, c := range m.keyring.Accepted() {
			m.derived = append(m.derived, meshKey[T]{c.Mesh.KeysID(), m.build(Derive(c.Mesh.AdmissionKey[:], m.use))})
		}
	}
	return m.derived
}

// MeshMAC makes tags that any member can check, and no stranger can make.
type MeshMAC struct{ keys meshKeys[*MAC] }

// NewMeshMAC returns the MAC for one use. It follows the keyring.
func NewMeshMAC(keyring *identity.Keyring, use string) *MeshMAC {
	return &MeshMAC{meshKeys[*MAC]{keyring: keyring, use: use, build: NewMAC}}
}

// Sum returns the MAC of message under the keys for sending. The next call overwrites it.
func (m *MeshMAC) Sum(message []byte) []byte { return m.keys.all()[0].value.Sum(message) }

// SumUnder is Sum under the given keys, if they are still accepted.
func (m *MeshMAC) SumUnder(keys identity.KeysID, message []byte) []byte {
	for _, key := range m.keys.all() {
		if key.id == keys {
			return key.value.Sum(message)
		}
	}
	return m.Sum(message)
}

// Check returns the keys under which tag starts the MAC of message.
func (m *MeshMAC) Check(message, tag []byte) (keys identity.KeysID, ok bool) {
	for _, key := range m.keys.all() {
		if hmac.Equal(key.value.Sum(message)[:len(tag)], tag) {
			return key.id, true
		}
	}
	return keys, false
}

// MeshOverhead is what a MeshCipher adds to a plaintext.
const MeshOverhead = chacha20poly1305.NonceSizeX + Overhead

var errNotForThisMesh = errors.New("it is not sealed under the mesh's admission key")

// MeshCipher seals what every member may read. Its nonces are long enough that all can pick theirs at random.
type MeshCipher struct {
	keys   meshKeys[cipher.AEAD]
	random io.Reader
}

// NewMeshCipher returns the cipher for one use. It follows the keyring.
func NewMeshCipher(keyring *identity.Keyring, use string, random io.Reader) *MeshCipher {
	build := func(key Key) cipher.AEAD { return must(chacha20poly1305.NewX(key[:])) }
	return &MeshCipher{meshKeys[cipher.AEAD]{keyring: keyring, use: use, build: build}, random}
}

// Seal appends a nonce, the ciphertext and its tag to dst.
func (c *MeshCipher) Seal(dst, plaintext, associated []byte) ([]byte, error) {
	var nonce [chacha20poly1305.NonceSizeX]byte
	if _, err := io.ReadFull(c.random, nonce[:]); err != nil {
		return nil, err
	}
	return c.keys.all()[0].value.Seal(append(dst, nonce[:]...), nonce[:], plaintext, associated), nil
}

// Open returns the plaintext of what Seal appended.
func (c *MeshCipher) Open(sealed, associated []byte) ([]byte, error) {
	if len(sealed) >= MeshOverhead {
		nonce, ciphertext := sealed[:chacha20poly1305.NonceSizeX], sealed[chacha20poly1305.NonceSizeX:]
		for _, key := range c.keys.all() {
			if plaintext, err := key.value.Open(nil, nonce, ciphertext, associated); err == nil {
				return plaintext, nil
			}
		}
	}
	return nil, errNotForThisMesh
}
