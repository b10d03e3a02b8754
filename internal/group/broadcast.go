package group

import (
	"crypto/cipher"
	"io"

	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// meshCipher has nonces long enough that all members can pick theirs at random.
func meshCipher(admissionKey []byte) cipher.AEAD {
	key := seal.Derive(admissionKey, "mesh broadcast")
	aead, _ := chacha20poly1305.NewX(key[:]) // fails only for a key of another size
	return aead
}

// broadcast floods a packet that every member can read. The flood's signature says whose it is.
func (t *Table) broadcast(now mono.Time, packet []byte) {
	var nonce [chacha20poly1305.NonceSizeX]byte
	_, err := io.ReadFull(t.random, nonce[:])
	payload := append([]byte{byte(wire.PayloadBroadcast)}, nonce[:]...)
	t.counters.GroupPackets++
	if err == nil && t.flooder.AnnounceBulk(now, t.meshCipher.Seal(payload, nonce[:], packet, t.own.ID[:]), false) {
		t.counters.GroupFloods++
	} else {
		t.counters.Drop(tally.BroadcastLimit)
	}
}

func (t *Table) hearBroadcast(from *identity.Certificate, content []byte) {
	nonce := content[:min(len(content), chacha20poly1305.NonceSizeX)]
	if len(nonce) == len(content) {
		t.counters.Drop(tally.BadPayload)
		return
	}
	packet, err := t.meshCipher.Open(nil, nonce, content[len(nonce):], from.ID[:])
	src, dst, ok := ippkt.Addresses(packet)
	switch _, membership := ippkt.Membership(packet); {
	case err != nil || !ok:
		t.counters.Drop(tally.BadPayload)
	case membership || t.reachOf(dst) != everybody:
		t.counters.Drop(tally.WrongAddress)
	default:
		t.host.DeliverMulticast(from, src, packet)
	}
}
