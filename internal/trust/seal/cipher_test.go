package seal

import (
	"bytes"
	"encoding/hex"
	"testing"

	"castor/internal/wire"
)

// The golden values here were computed with Python's cryptography.

const counter = 0x0102030405060708

var key = Derive([]byte("secret"), "packet")

func expect(t *testing.T, what string, got []byte, want string) {
	t.Helper()
	if hex.EncodeToString(got) != want {
		t.Errorf("%s is %x, want %s", what, got, want)
	}
}

func TestDerivationAndCiphersAreGolden(t *testing.T) {
	expect(t, "the key", key[:], "35105751b59b6ed8c702e686469e72fed0c5a9b9112d8f4b41fa59473672f88b")
	for features, want := range map[wire.Features]string{
		wire.FeatureAES:  "2a7d9ce003c47e8f888ab063a05c388a83c245b743",
		^wire.FeatureAES: "aef26557c92212af0a09f59daf9d982f91f7d9c93b",
	} {
		expect(t, "the ciphertext", NewCipher(key, features).Seal(nil, counter, []byte("plain"), []byte("bound")), want)
	}
}

func TestMACFollowsRFC4231(t *testing.T) {
	mac := NewMAC(Key{'J', 'e', 'f', 'e'}) // HMAC pads a short key with zeros too
	mac.Sum([]byte("leaves no trace"))
	expect(t, "test case 2", mac.Sum([]byte("what do ya want for nothing?")),
		"5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843")
}

func TestOpenRefusesAnyChange(t *testing.T) {
	for _, features := range []wire.Features{0, wire.FeatureAES} {
		c, bound := NewCipher(key, features), []byte("bound")
		sealed := c.Seal(nil, counter, []byte("plain"), bound)
		if plain, ok := c.Open(nil, counter, sealed, bound); !ok || string(plain) != "plain" {
			t.Fatalf("opened %q, %v", plain, ok)
		}
		refuse := func(what string, counter uint64, sealed, bound []byte) {
			if _, ok := c.Open(nil, counter, sealed, bound); ok {
				t.Errorf("features %d: opened with %s", features, what)
			}
		}
		refuse("other associated data", counter, sealed, nil)
		for bit := range 64 {
			refuse("another counter", counter^1<<bit, sealed, bound)
		}
		for i := range sealed {
			altered := bytes.Clone(sealed)
			altered[i] ^= 1
			refuse("a changed byte", counter, altered, bound)
			refuse("bytes missing", counter, sealed[:i], bound)
		}
	}
}

// On MIPS this depends on the profile that ChaCha20 is compiled by.
func TestChaCha20AllocatesNothing(t *testing.T) {
	c, buffer := NewCipher(key, 0), make([]byte, 100, 100+Overhead)
	if allocations := testing.AllocsPerRun(10, func() {
		if _, ok := c.Open(buffer[:0], counter, c.Seal(buffer[:0], counter, buffer, nil), nil); !ok {
			t.Error("the tag did not hold")
		}
	}); allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
