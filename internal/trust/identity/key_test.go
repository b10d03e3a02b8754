package identity

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/crypto/curve25519"
	"pgregory.net/rapid"

	"castor/internal/base/seeded"
)

// Golden values in this package were computed with Python's cryptography.

func unhex(s string) []byte {
	b, err := hex.DecodeString(s)
	if err != nil {
		panic(err)
	}
	return b
}

var (
	// rfcKey is the first of RFC 8032, section 7.1.
	rfcKey    = NewKey(Seed(unhex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60")))
	authority = NewAuthority(Seed{1}, [32]byte{2})
)

func TestKeysAndAddressesAreGolden(t *testing.T) {
	public := rfcKey.Public()
	static, err := public.X25519()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ name, got, want string }{
		{"public key", fmt.Sprintf("%x", public), "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"},
		{"signature", fmt.Sprintf("%x", rfcKey.Sign("", nil)), "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155" +
			"5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b"},
		{"X25519", fmt.Sprintf("%x", static), "d85e07ec22b0ad881537c2f44d662d1a143cf830c57aca4305d85c7a90f6b62e"},
		{"ID", public.ID().String(), "402f916004b4f57c9f5fc4e92c5e3abb"},
		{"fingerprint", fmt.Sprintf("%x", authority.Mesh.Fingerprint()), "b412620c8af85d74605718c4f3611da13486c38da72326d5561cf7373df32b5b"},
		{"prefix", authority.Mesh.Prefix().String(), "fdb4:1262:c8a::/48"},
		{"IPv6", authority.Mesh.IPv6(public.ID()).String(), "fdb4:1262:c8a:402f:9160:4b4:f57c:9f5f"},
		{"IPv4", DefaultIPv4(public.ID()).String(), "10.77.170.16/16"},
	} {
		if c.got != c.want {
			t.Errorf("%s is %s, want %s", c.name, c.got, c.want)
		}
	}
}

func TestASecretGivesTheGoldenAuthority(t *testing.T) {
	a := AuthorityFromSecret("", "correct horse battery staple")
	const want = "52409d6510e48cec3885c28f13a6d4d21b7c2cc37fb0f341796dfb89d3f1be86 " +
		"95bc2fd41def7a2edd3be1455add843373f95b079c4890b15c10e4db7dbe356c"
	if got := fmt.Sprintf("%x %x", a.Key.Seed(), a.Mesh.AdmissionKey); got != want {
		t.Errorf("got %s", got)
	}
}

func TestBothHalvesOfAKeyConvertToOneX25519Pair(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		key := NewKey(rapid.Make[Seed]().Draw(t, "seed"))
		want, _ := curve25519.X25519(key.X25519(), curve25519.Basepoint)
		if got, err := key.Public().X25519(); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("got %x, %v; want %x", got, err, want)
		}
	})
}

func TestWeakPublicKeysAreRefused(t *testing.T) {
	for name, key := range map[string]PublicKey{
		"neutral": {1}, "order 4": {}, "off the curve": {2},
		"order 2": PublicKey(unhex("ec" + strings.Repeat("ff", 30) + "7f")),
	} {
		if _, err := key.X25519(); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestASignatureServesOnePurpose(t *testing.T) {
	purposes := []Purpose{ForCertificate, ForTree, ForPKT, ForBroadcast}
	for i, made := range purposes {
		signature := rfcKey.Sign(made, []byte("message"))
		for j, used := range purposes {
			if rfcKey.Public().Verify(used, []byte("message"), signature) != (i == j) ||
				strings.HasPrefix(string(made), string(used)) != (i == j) {
				t.Errorf("made for %q, used for %q", made, used)
			}
		}
	}
}

func TestNoKeyIsMadeFromTooFewRandomBytes(t *testing.T) {
	if _, err := GenerateKey(bytes.NewReader(make([]byte, 31))); err == nil {
		t.Error("31 bytes made a key")
	}
}

func TestEveryDefaultIPv4IsAHostAddress(t *testing.T) {
	for host := range 1 << 16 {
		p := DefaultIPv4(ID{14: byte(host >> 8), 15: byte(host)})
		if last := p.Addr().As4()[3]; ValidateIPv4(p) != nil || last == 0 || last == 255 {
			t.Fatalf("host %d got %s", host, p)
		}
	}
}

func TestANamedSecretGivesTheGoldenAuthority(t *testing.T) {
	mesh := AuthorityFromSecret("camp", "correct horse battery staple").Mesh
	if got, want := fmt.Sprintf("%x %x", mesh.KeysID(), mesh.Anchor()), "f0e3d8f259ae6cba97281e2debebb03f 7c135c878cc2d8f97f187a72ee1b63f36221f96d13205fbae78bb13e7d234496"; got != want {
		t.Errorf("got %s", got)
	}
}
