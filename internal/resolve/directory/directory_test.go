package directory

import (
	"net/netip"
	"testing"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func member(t *testing.T, seed byte, name, ipv4 string) identity.Credentials {
	t.Helper()
	authority := identity.NewAuthority(identity.Seed{}, [32]byte{})
	credentials, err := authority.Enroll(identity.NewKey(identity.Seed{seed}), identity.Claims{Name: name, IPv4: netip.MustParsePrefix(ipv4)})
	if err != nil {
		t.Fatal(err)
	}
	return credentials
}

func TestOnlyAFreshCertificateGivesUpAPin(t *testing.T) {
	older, current := member(t, 1, "old", "10.77.0.1/16").Certificate, member(t, 1, "pi", "10.77.0.2/16").Certificate
	other := identity.ID{9}
	free := func(pins *Pins, c *identity.Certificate) (name, address bool) {
		return pins.Allows(other, wire.Target{Name: c.Name}), pins.AllowsAddr(other, c.IPv4.Addr())
	}
	pins := NewPins(nil, func() {})
	pins.Confirm(current)
	pins.Note(older)
	if name, address := free(pins, current); name || address {
		t.Errorf("a replayed certificate left the pins %v", pins.All())
	}
	pins.Confirm(current)
	if name, address := free(pins, older); !name || !address || len(pins.All()) != 2 {
		t.Errorf("a fresh certificate left the pins %v", pins.All())
	}
}
