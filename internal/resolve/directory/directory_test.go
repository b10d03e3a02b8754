package directory

import (
	"math/rand/v2"
	"net/netip"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/link"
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

type lastMessage struct{ wire.Message }

func (l *lastMessage) Send(_ mono.Time, _ *link.Neighbor, head, _ []byte) { l.Message = head }

func TestARelayCannotSwapTheCertificateOfAnAnswer(t *testing.T) {
	caller, pi, renamed := member(t, 1, "a", "10.77.0.1/16"), member(t, 2, "pi", "10.77.0.2/16"), member(t, 2, "junk", "10.77.0.3/16")
	var sent lastMessage
	rng, relay := rand.New(rand.NewPCG(1, 1)), newNeighbor()
	calling, answering := NewRoll(caller, &sent, rng), NewRoll(pi, &sent, rng)
	var listed []*identity.Certificate
	calling.Call(0, func(payload []byte) bool {
		answering.Hear(0, caller.Certificate.ID, relay, payload, affordAll)
		return true
	}, func(present []*identity.Certificate) { listed = present })
	now := answering.Next()
	answering.Advance(now)
	swapped, err := wire.ParsePresent(sent.Message)
	if err != nil {
		t.Fatal(err)
	}
	swapped.Certificate = renamed.Certificate.Bytes()
	calling.HandlePresent(now, relay, swapped.Append(nil))
	calling.HandlePresent(now, relay, sent.Message)
	calling.Advance(calling.Next())
	if len(listed) != 1 || listed[0].Name != "pi" {
		t.Errorf("the caller lists %v", listed)
	}
}
