package member

import (
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"slices"

	"github.com/flynn/noise"
	"golang.org/x/crypto/chacha20poly1305"
)

// number encodes an integer in so many bytes.
func number[N ~int | ~uint16 | ~uint32 | ~uint64](size int, n N) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(n))[8-size:]
}

func random(size int) []byte {
	b := make([]byte, size)
	sure(rand.Read(b))
	return b
}

func digest(parts ...[]byte) []byte {
	sum := sha256.Sum256(slices.Concat(parts...))
	return sum[:]
}

// hash is the protocol's H, of a domain's byte and more.
func hash(domain byte, parts ...[]byte) []byte {
	return digest([]byte{domain}, slices.Concat(parts...))[:16]
}

func kdf(secret []byte, use string) []byte {
	return sure(hkdf.Key(sha256.New, secret, nil, "castor/1 "+use, 32))
}

func subkey(direction *noise.CipherState, use string) []byte {
	key := direction.UnsafeKey()
	return kdf(key[:], use)
}

func mac(key []byte, parts ...[]byte) []byte {
	h := hmac.New(sha256.New, key)
	h.Write(slices.Concat(parts...))
	return h.Sum(nil)
}

func aead(key []byte, n uint64, plaintext, associated []byte) []byte {
	return sure(chacha20poly1305.New(key)).Seal(nil, append(make([]byte, 4), number(8, n)...), plaintext, associated)
}

// sure unwraps what fails only for a mistake in a test, never for what a daemon sends.
func sure[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
