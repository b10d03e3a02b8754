// Package seal holds the symmetric cryptography that links and sessions share:
// thin, allocation-free wrappers of standard primitives.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/wire"
)

// Overhead is what sealing adds to a plaintext.
const Overhead = 16

// Key is a symmetric key.
type Key [32]byte

// Derive returns the subkey of secret for one use (HKDF-SHA-256, no salt).
func Derive(secret []byte, use string) Key {
	return Key(must(hkdf.Key(sha256.New, secret, nil, "castor/1 "+use, len(Key{}))))
}

// Cipher is an AEAD with counters for nonces.
type Cipher struct {
	aead  cipher.AEAD
	nonce [12]byte // here, because a local one would escape to the heap
}

// NewCipher returns AES-256-GCM if both ends have instructions for it, and
// otherwise ChaCha20-Poly1305, which is fast and constant-time without any.
func NewCipher(key Key, shared wire.Features) *Cipher {
	if shared&wire.FeatureAES != 0 {
		return &Cipher{aead: must(cipher.NewGCM(must(aes.NewCipher(key[:]))))}
	}
	return &Cipher{aead: must(chacha20poly1305.New(key[:]))}
}

// Seal appends the ciphertext and tag to dst. A counter must never be used twice.
func (c *Cipher) Seal(dst []byte, counter uint64, plaintext, associated []byte) []byte {
	binary.BigEndian.PutUint64(c.nonce[4:], counter)
	return c.aead.Seal(dst, c.nonce[:], plaintext, associated)
}

// Open appends the plaintext to dst, and reports whether the tag held.
func (c *Cipher) Open(dst []byte, counter uint64, sealed, associated []byte) ([]byte, bool) {
	binary.BigEndian.PutUint64(c.nonce[4:], counter)
	plaintext, err := c.aead.Open(dst, c.nonce[:], sealed, associated)
	return plaintext, err == nil
}

// MAC is HMAC-SHA-256 under one key.
type MAC struct {
	hmac hash.Hash
	sum  [sha256.Size]byte
}

// NewMAC returns the MAC of a key.
func NewMAC(key Key) *MAC { return &MAC{hmac: hmac.New(sha256.New, key[:])} }

// Sum returns the MAC of message. The next call overwrites it.
func (m *MAC) Sum(message []byte) []byte {
	m.hmac.Reset()
	m.hmac.Write(message)
	return m.hmac.Sum(m.sum[:0])
}

// must unwraps constructors that fail only for a wrong key size, which the type
// Key rules out.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
