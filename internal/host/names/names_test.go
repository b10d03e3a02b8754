package names

import (
	"context"
	"net/netip"
	"os"
	"path/filepath"
	"testing"

	"castor/internal/trust/identity"
)

var zone = Zone{
	Networks: []netip.Prefix{netip.MustParsePrefix("10.77.0.0/16"), netip.MustParsePrefix("fd65:2c35:752f::/48")},
	Resolve:  func(context.Context, string) *identity.Certificate { return nil },
}

func TestRegisterClaimsOnlyTheMeshsZones(t *testing.T) {
	mock := filepath.Join(t.TempDir(), "resolvectl")
	if err := os.WriteFile(mock, []byte("#!/bin/sh\necho \"$@\" >>\"$0.log\"\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	err := zone.Register(t.Context(), mock, "castor0", netip.MustParseAddrPort("10.77.0.1:5354"))
	const want = "domain castor0 ~mesh ~77.10.in-addr.arpa ~f.2.5.7.5.3.c.2.5.6.d.f.ip6.arpa\ndefault-route castor0 no\ndns castor0 10.77.0.1:5354\n"
	if got, _ := os.ReadFile(mock + ".log"); err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
