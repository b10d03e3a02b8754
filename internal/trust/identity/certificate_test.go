package identity

import (
	"bytes"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
)

var prefix = netip.MustParsePrefix

var (
	goldenFields = unhex("01027069" + "02050a4d000510" + "0305c0a8010018" + "031120010db800000000000000000000000020")
	golden       = slices.Concat(
		unhex("01d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"), goldenFields,
		unhex("f37da8691e65c6d2f50d0dbd54d8b40fcfdb2aecf5317df49b3b36057bd037ff"+
			"5ca9cfc6eb1d691a457d4bca66397a2e51b0628db9a5880e4050b7d8e6c91d07"),
	)
)

func goldenClaims() Claims {
	return Claims{
		Key: rfcKey.Public(), Name: "pi", IPv4: prefix("10.77.0.5/16"),
		Subnets: []netip.Prefix{prefix("192.168.1.0/24"), prefix("2001:db8::/32")},
	}
}

// signed certifies any fields, as every member of a shared-secret mesh can.
func signed(fields ...[]byte) []byte {
	key := rfcKey.Public()
	body := slices.Concat([]byte{certificateVersion}, key[:], slices.Concat(fields...))
	signature := authority.Key.Sign(ForCertificate, body)
	return append(body, signature[:]...)
}

func TestTheCertificateIsGolden(t *testing.T) {
	c, err := authority.Issue(goldenClaims())
	if err != nil {
		t.Fatal(err)
	}
	if !bytes.Equal(c.Bytes(), golden) || !reflect.DeepEqual(c.Claims, goldenClaims()) {
		t.Errorf("got %x, which says %v", c.Bytes(), c.Claims)
	}
	if !c.Owns(c.IPv6) || !c.Owns(c.IPv4.Addr()) || c.Owns(c.IPv4.Addr().Next()) || c.Owns(netip.Addr{}) {
		t.Error("it owns other than its two addresses")
	}
}

func TestAnAlteredOrForeignCertificateIsRefused(t *testing.T) {
	for i := range golden {
		altered := bytes.Clone(golden)
		altered[i] ^= 1
		for _, b := range [][]byte{altered, golden[:i]} {
			if _, err := authority.Mesh.Verify(b); err == nil {
				t.Errorf("accepted when changed or cut at byte %d", i)
			}
		}
	}
	if _, err := NewAuthority(Seed{9}, [32]byte{2}).Mesh.Verify(golden); !errors.Is(err, ErrOtherMesh) {
		t.Errorf("another mesh says %v", err)
	}
}

func TestSignedFieldsAreStillChecked(t *testing.T) {
	name, ipv4 := goldenFields[:4], goldenFields[4:11]
	filler := appendField(nil, 0x7f, make([]byte, 255))
	for what, c := range map[string]struct {
		encoded []byte
		want    error
	}{
		"unknown field":    {signed(name, ipv4, filler), nil},
		"critical field":   {signed(name, ipv4, unhex("8000")), ErrNewer},
		"later version":    {[]byte{2}, ErrNewer},
		"too large":        {signed(name, ipv4, filler, filler, filler), ErrMalformed},
		"tenfold size":     {signed(name, ipv4, slices.Repeat(filler, 10*MaxCertificateSize/len(filler)+1)), ErrMalformed},
		"two names":        {signed(name, name, ipv4), ErrMalformed},
		"two addresses":    {signed(name, ipv4, ipv4), ErrMalformed},
		"out of order":     {signed(ipv4, name), ErrMalformed},
		"no name":          {signed(ipv4), ErrMalformed},
		"no address":       {signed(name), ErrMalformed},
		"field cut short":  {signed(name, ipv4[:6]), ErrMalformed},
		"empty subnet":     {signed(name, ipv4, unhex("0300")), ErrMalformed},
		"subnet of /33":    {signed(name, ipv4, unhex("03050a00000021")), ErrMalformed},
		"escape in a name": {signed(appendField(nil, fieldName, []byte("\x1b[2J")), ipv4), ErrMalformed},
	} {
		if _, err := authority.Mesh.Verify(c.encoded); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", what, err, c.want)
		}
	}
}

func TestABadClaimIsRefusedWithItsCause(t *testing.T) {
	for _, c := range []struct {
		spoil func(*Claims)
		want  string
	}{
		{func(c *Claims) { c.Key = PublicKey{1} }, "low order"},
		{func(c *Claims) { c.Name = "Pi" }, "not a node name"},
		{func(c *Claims) { c.Name = "pi-" }, "not a node name"},
		{func(c *Claims) { c.Name = strings.Repeat("a", 64) }, "not a node name"},
		{func(c *Claims) { c.Name = strings.Repeat("a", 10*MaxNameLength) }, "not a node name"},
		{func(c *Claims) { c.IPv4 = prefix("127.0.0.1/8") }, "not a unicast"},
		{func(c *Claims) { c.IPv4 = prefix("224.0.0.1/8") }, "not a unicast"},
		{func(c *Claims) { c.IPv4 = prefix("10.77.0.5/32") }, "from /8 to /30"},
		{func(c *Claims) { c.IPv4 = prefix("10.77.0.0/16") }, "first or last"},
		{func(c *Claims) { c.IPv4 = prefix("10.77.255.255/16") }, "first or last"},
		{func(c *Claims) { c.Subnets[0] = prefix("192.168.1.1/24") }, "write 192.168.1.0/24"},
		{func(c *Claims) { c.Subnets[0] = prefix("::ffff:10.0.0.0/104") }, "neither IPv4 nor IPv6"},
		{func(c *Claims) { c.Subnets = slices.Repeat(c.Subnets, 9) }, "too many"},
		{func(c *Claims) { c.Subnets = slices.Repeat(c.Subnets[:1], 10*MaxSubnets) }, "too many"},
	} {
		claims := goldenClaims()
		c.spoil(&claims)
		if _, err := authority.Issue(claims); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v: got %v, want %q", claims, err, c.want)
		}
	}
}

func TestTheLargestClaimsFit(t *testing.T) {
	claims := goldenClaims()
	claims.Name, claims.Subnets = strings.Repeat("a", MaxNameLength), slices.Repeat(claims.Subnets[1:], MaxSubnets)
	if _, err := authority.Issue(claims); err != nil {
		t.Error(err)
	}
}
