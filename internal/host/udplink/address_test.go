package udplink

import (
	"strings"
	"testing"
)

var addresses = map[string]string{
	"Hub.Example.org:4777": "hub.example.org:4777", "hub.:1": "hub.:1", "192.0.2.1:65535": "192.0.2.1:65535", "127.0.0.1:1": "127.0.0.1:1",
	"[2001:DB8:0::1]:1": "[2001:db8::1]:1", "[::ffff:192.0.2.1]:1": "192.0.2.1:1",
	"hub": "not a host with a UDP port", "hub:0": "not a host with", "hub:65536": "not a host with", "2001:db8::1:4777": "[2001:db8::1]:4777",
	":1": "neither", "192.0.2:1": "neither", "192.0.2.300:1": "neither", "a b:1": "neither", "café.example:1": "in ASCII", "a..b:1": "neither",
	"0.0.0.0:1": "can be routed to", "[fe80::1%eth0]:1": "can be routed to", "224.0.0.1:1": "can be routed to", "bob.mesh:1": "inside the mesh",
}

func TestParseAddress(t *testing.T) {
	for text, want := range addresses {
		if got, err := ParseAddress(text); err == nil && got.String() != want || err != nil && (!strings.Contains(err.Error(), want) || text == want) {
			t.Errorf("%q gives %v, %v, want %q", text, got, err, want)
		}
	}
}

func FuzzParseAddress(f *testing.F) {
	for text := range addresses {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := ParseAddress(text); err == nil {
			if again, err := ParseAddress(got.String()); again != got || err != nil {
				t.Errorf("%q gives %v, and that %v, %v", text, got, again, err)
			}
		}
	})
}
