package seal

import (
	"bytes"
	"crypto/rand"
	"testing"

	"github.com/flynn/noise"

	"castor/internal/trust/identity"
)

func ascending(first byte) []byte {
	b := make([]byte, 32)
	for i := range b {
		b[i] = first + byte(i)
	}
	return b
}

func vectorSelf(t *testing.T, static, ephemeral byte) *Self {
	t.Helper()
	pair, err := noise.DH25519.GenerateKeypair(bytes.NewReader(ascending(static)))
	if err != nil {
		t.Fatal(err)
	}
	return &Self{static: pair, Random: bytes.NewReader(ascending(ephemeral))}
}

// The vector is Noise_KK_25519_ChaChaPoly_SHA256 of flynn/noise's vectors.txt.
func TestHandshakeAndKeysFollowTheNoiseVector(t *testing.T) {
	a, b := vectorSelf(t, 0, 0x20), vectorSelf(t, 1, 0x41)
	initiator := a.Handshake(noise.HandshakeKK, true, []byte("notsecret"), b.static.Public)
	responder := b.Handshake(noise.HandshakeKK, false, []byte("notsecret"), a.static.Public)

	message, _, _, _ := initiator.WriteMessage(nil, nil)
	expect(t, "message 0", message, "358072d6365880d1aeea329adf9121383851ed21a28e3b75e965d0d2cd166254c2b1750e0c698c0a6112819f9c76fc36")
	if _, _, _, err := responder.ReadMessage(nil, message); err != nil {
		t.Fatal(err)
	}
	message, first, second, _ := responder.WriteMessage(nil, nil)
	expect(t, "message 1", message, "64b101b1d0be5a8704bd078f9895001fc03e8e9f9522f188dd128d9846d4846680da3b11f10f1a9b7790d0edd4dffbaf")
	bSends, bReceives := Directions(false, first, second)
	_, first, second, err := initiator.ReadMessage(nil, message)
	if err != nil {
		t.Fatal(err)
	}
	aSends, aReceives := Directions(true, first, second)
	if aSends != bReceives || bSends != aReceives || aSends == bSends {
		t.Error("the directions don't have one key each")
	}
	expect(t, "message 2", NewCipher(aSends, 0).Seal(nil, 0, []byte("yellowsubmarine"), nil),
		"ab44bf778165ad086eaebbb994df826628b3fe26ad310642480a1b2af8fc23")
}

func TestTwoNodesAgreeOnOneSecret(t *testing.T) {
	self := func(seed byte) *Self {
		return must(NewSelf(identity.Credentials{Key: identity.NewKey(identity.Seed{seed})}, 0, rand.Reader))
	}
	a, b, c := self(1), self(2), self(3)
	shared := must(a.Agree(b.static.Public))
	if !bytes.Equal(shared, must(b.Agree(a.static.Public))) || bytes.Equal(shared, must(c.Agree(a.static.Public))) {
		t.Error("the secret is not the pair's own")
	}
	if _, err := a.Agree(make([]byte, 32)); err == nil {
		t.Error("agreed with a point of low order")
	}
}
