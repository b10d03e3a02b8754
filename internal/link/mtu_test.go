package link

import (
	"math/rand/v2"
	"testing"
	"time"

	"castor/internal/wire"
)

// sendLarge sends a large message at each tick for a time, and returns how many it sent and how many arrived.
func sendLarge(x *air, a, b *member, d time.Duration) (sent, arrived int) {
	b.received = nil
	for ; sent < int(d/tick); sent++ {
		a.Send(x.now, a.linkTo(b), message(1440, 1), nil)
		x.run(tick)
	}
	return sent, len(b.received)
}

func TestALinkThatDropsLargeFramesIsUsedAtItsTrueSize(t *testing.T) {
	for _, carries := range []int{MinMTU, 1000, 1400, 1455} {
		x, a, b := cabled(t)
		x.lose = func(_, _ *member, frame []byte) bool { return len(frame)-wire.EthernetSize > carries }
		a.linkTo(b).Doubt() // with no large frame sent, there is nothing to search for
		x.run(tick)
		sendLarge(x, a, b, tick)
		a.linkTo(b).Doubt()
		x.run(200 * time.Millisecond)
		sent, arrived := sendLarge(x, a, b, time.Second)
		if s := a.linkTo(b).Status(x.now); arrived != sent || s.MTU != carries || s.StatedMTU != 1500 || s.Loss > 0.05 {
			t.Errorf("a link of %d bytes carried %d of %d messages, and shows %+v", carries, arrived, sent, s)
		}
	}
}

func TestALinkGetsItsFullSizeBack(t *testing.T) {
	x, a, b := cabled(t)
	x.lose = func(_, _ *member, frame []byte) bool { return len(frame) > 1000 }
	sendLarge(x, a, b, tick)
	a.linkTo(b).Doubt()
	x.run(time.Second)
	shrunk := a.linkTo(b).linkMTU()
	x.lose = nil
	x.run(shrunkGap)
	if sendLarge(x, a, b, 5*tick); shrunk >= 1000 || a.linkTo(b).linkMTU() != 1500 {
		t.Errorf("the MTU was %d while frames were dropped, and is now %d", shrunk, a.linkTo(b).linkMTU())
	}
}

func TestRandomLossIsShownAsLossAndNotAsASmallerSize(t *testing.T) {
	x, a, b := cabled(t)
	random := rand.New(rand.NewPCG(1, 2))
	x.lose = func(*member, *member, []byte) bool { return random.Float64() < 0.3 }
	var loss float64
	const seconds = 20
	for range seconds {
		sendLarge(x, a, b, time.Second)
		s := a.linkTo(b).Status(x.now)
		if loss += s.Loss / seconds; s.MTU != 1500 {
			t.Fatalf("the MTU fell to %d", s.MTU)
		}
	}
	if loss < 0.2 || loss > 0.4 {
		t.Errorf("a loss of 0.3 shows as %.2f", loss)
	}
}

func TestOnlyACableIsSearchedForItsSize(t *testing.T) {
	for name, c := range map[string]struct {
		broadcastRate BitRate
		searched      bool
	}{"a cable": {0, true}, "a radio that tells nothing": {1, false}} {
		x, a, b := cabled(t)
		a.driver.Rate = func(_ wire.Port, to wire.MAC) BitRate {
			if to == wire.BroadcastMAC {
				return c.broadcastRate
			}
			return 0
		}
		x.run(5 * time.Second)
		sendLarge(x, a, b, tick)
		searched := false
		x.lose = func(_, _ *member, frame []byte) bool {
			searched = searched || len(frame) == 1500+wire.EthernetSize
			return false
		}
		a.linkTo(b).Doubt()
		if x.run(time.Second); searched != c.searched {
			t.Errorf("%s: frames of the stated size were tried: %t", name, searched)
		}
	}
}
