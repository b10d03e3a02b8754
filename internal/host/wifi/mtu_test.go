package wifi

import (
	"strings"
	"testing"
)

func TestTheMTUIsRaisedWhereTheDriverCopesAndIsPutBack(t *testing.T) {
	for name, c := range map[string]struct {
		before, meanwhile func(*bench)
		joined, left      int
	}{
		"mac80211":             {func(b *bench) { b.module = "ath9k" }, nil, 2304, 1500},
		"set for batman-adv":   {func(b *bench) { b.link.MTU = 1532 }, nil, 2304, 1532},
		"raised already":       {func(b *bench) { b.link.MTU = 2304 }, nil, 2304, 2304},
		"a Raspberry Pi":       {func(b *bench) { b.module = "brcmfmac" }, nil, 1500, 1500},
		"ath10k":               {func(b *bench) { b.module = "ath10k_pci" }, nil, 1500, 1500},
		"left by a killed run": {func(b *bench) { b.link.Up, b.link.Role, b.link.MTU = true, RoleIBSS, 2304 }, nil, 2304, 1500},
		"joined twice":         {nil, func(b *bench) { b.leave(); b.expect(t, 2, PhaseJoined) }, 2304, 1500},
		"changed by hand":      {nil, func(b *bench) { b.link.MTU = 1400; b.expect(t, 2, PhaseJoined) }, 2304, 1400},
		"taken by a new user":  {nil, func(b *bench) { b.link.Role, b.link.SSID = RoleStation, "home" }, 2304, 1500},
	} {
		b := newBench(nil)
		if c.before != nil {
			c.before(b)
		}
		b.expect(t, 2, PhaseJoined)
		joined := b.link.MTU
		if c.meanwhile != nil {
			c.meanwhile(b)
		}
		if err := b.restore(); err != nil || joined != c.joined || b.link.MTU != c.left {
			t.Errorf("%s: joined at %d and left at %d, want %d and %d; error %v", name, joined, b.link.MTU, c.joined, c.left, err)
		}
	}
}

func TestARadioThatRefusesTheMTUJoinsAllTheSame(t *testing.T) {
	b := newBench(nil)
	b.maxMTU = usualMTU
	if b.expect(t, 2, PhaseJoined); b.link.MTU != usualMTU || !strings.Contains(b.logged.String(), "keeps its MTU") {
		t.Errorf("the MTU is %d, and the log says %s", b.link.MTU, &b.logged)
	}
}
