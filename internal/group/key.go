package group

import (
	"encoding/binary"
	"io"
	"time"

	"golang.org/x/crypto/chacha20"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A key is replaced when a member goes, and after keyLife or keyBodies.
const (
	keyLife   = 5 * time.Minute
	keyBodies = 1 << 31
)

// key encrypts one source's packets for one group. It authenticates nothing, as
// every member has it: a ticket or a flood's signature vouches for the ciphertext.
type key struct {
	id     wire.GroupKeyID
	secret [wire.GroupKeySize]byte
}

// crypt appends a text, encrypted or decrypted, to dst.
func (k *key) crypt(dst []byte, counter uint32, text []byte) []byte {
	var nonce [chacha20.NonceSize]byte
	binary.BigEndian.PutUint32(nonce[len(nonce)-4:], counter)
	stream, _ := chacha20.NewUnauthenticatedCipher(k.secret[:], nonce[:]) // fails only for other sizes
	dst = append(dst, text...)
	stream.XORKeyStream(dst[len(dst)-len(text):], text)
	return dst
}

// ownKey is a key of this node's.
type ownKey struct {
	key
	born   mono.Time
	bodies uint32
}

func newKey(now mono.Time, random io.Reader) (*ownKey, error) {
	var b [4 + wire.GroupKeySize]byte
	_, err := io.ReadFull(random, b[:])
	return &ownKey{key: key{wire.GroupKeyID(binary.BigEndian.Uint32(b[:])), [wire.GroupKeySize]byte(b[4:])}, born: now}, err
}

func (k *ownKey) usable(now mono.Time) bool {
	return k != nil && now.Sub(k.born) < keyLife && k.bodies < keyBodies
}

func (k *ownKey) encrypt(packet []byte) (body []byte) {
	k.bodies++
	header := wire.BodyHeader{Key: k.id, Counter: k.bodies}
	return k.crypt(header.Append(make([]byte, 0, wire.BodyHeaderSize+len(packet))), k.bodies, packet)
}
