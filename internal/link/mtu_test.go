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

// withMTUs returns the ends of a cable whose interfaces have those MTUs, and whose way carries so much.
func withMTUs(t *testing.T, mtuA, mtuB, carries int) (x *air, a, b *member) {
	t.Helper()
	x, a, b = cabled(t)
	a.SetPort(x.now, 0, a.mac, mtuA)
	b.SetPort(x.now, 0, b.mac, mtuB)
	x.run(time.Second)
	x.lose = func(_, _ *member, frame []byte) bool { return len(frame)-wire.EthernetSize > carries }
	return x, a, b
}

// sendBursts sends twelve large messages at each tick.
func sendBursts(x *air, a, b *member, ticks int) (sent, arrived, frames int) {
	b.received, a.sent = nil, nil
	for range ticks {
		for range 12 {
			a.Send(x.now, a.linkTo(b), message(1440, 1), nil)
			sent++
		}
		x.run(tick)
	}
	return sent, len(b.received), len(a.sent)
}

func TestACableCarriesAsMuchAsItProvesToAndLosesNothingMeanwhile(t *testing.T) {
	for name, c := range map[string]struct{ mtuA, mtuB, carries, want, stated int }{
		"jumbo frames":      {9000, 9000, 9000, 9000, 9000},
		"more than is used": {65535, 65535, 65535, MaxMTU, MaxMTU},
		"a smaller far end": {9000, 4200, 9000, 4200, 4200},
		"a plain far end":   {9000, 1500, 9000, 1500, 1500},
		"a plain switch":    {9000, 9000, 1504, 1504, 9000},
		"a switch of 4 KB":  {9000, 9000, 4096, 4096, 9000},
	} {
		x, a, b := withMTUs(t, c.mtuA, c.mtuB, c.carries)
		if s := a.linkTo(b).Status(x.now); s.MTU != EthernetMTU || s.StatedMTU != s.MTU {
			t.Errorf("%s: an idle link shows an MTU of %d, of %d", name, s.MTU, s.StatedMTU)
		}
		sent, arrived, _ := sendBursts(x, a, b, 20)
		if s := a.linkTo(b).Status(x.now); arrived != sent || s.MTU != c.want || s.StatedMTU != c.stated || a.counters.FramesRetried > 0 {
			t.Errorf("%s: %d of %d messages arrived, after %d retries, and the link shows %+v", name, arrived, sent, a.counters.FramesRetried, s)
		}
	}
}

func TestAJumboFrameHoldsSeveralMessages(t *testing.T) {
	x, a, b := withMTUs(t, 9000, 9000, 9000)
	sendBursts(x, a, b, 2)
	if sent, arrived, frames := sendBursts(x, a, b, 20); arrived != sent || frames > sent/4 {
		t.Errorf("%d of %d messages arrived, in %d frames", arrived, sent, frames)
	}
}

func TestALinkThatStopsCarryingJumboFramesShrinks(t *testing.T) {
	x, a, b := withMTUs(t, 9000, 9000, 9000)
	sendBursts(x, a, b, 2)
	x.run(searchGap)
	x.lose = func(_, _ *member, frame []byte) bool { return len(frame)-wire.EthernetSize > 1500 }
	sendBursts(x, a, b, 1)
	a.linkTo(b).Doubt()
	x.run(time.Second)
	if sent, arrived, _ := sendBursts(x, a, b, 5); arrived != sent || a.linkTo(b).linkMTU() != 1500 {
		t.Errorf("%d of %d messages arrived, at an MTU of %d", arrived, sent, a.linkTo(b).linkMTU())
	}
}

func TestANeighbourWithoutReceiptsGetsNoFrameAboveEthernets(t *testing.T) {
	x, a, b := withMTUs(t, 9000, 2304, 9000)
	a.linkTo(b).keys.features &^= wire.FeatureReceipts
	sent, arrived, _ := sendBursts(x, a, b, 20)
	if large := framesAbove(a, EthernetMTU); arrived != sent || large > 0 {
		t.Errorf("%d of %d messages arrived, and %d frames were larger", arrived, sent, large)
	}
}

func framesAbove(m *member, mtu int) (count int) {
	for _, frame := range m.sent {
		if len(frame)-wire.EthernetSize > mtu {
			count++
		}
	}
	return count
}

func TestARadioUsesItsLargerMTUOnlyAfterATrial(t *testing.T) {
	for name, c := range map[string]struct {
		carries              int
		load                 float64
		mtu, mostLargeFrames int
	}{
		"a good link":                 {2304, 0, 2304, 1000},
		"a receiver that drops those": {1700, 0, 1500, trialRounds * trialFrames},
		"a busy channel":              {2304, 0.9, 1500, 0},
	} {
		x, a, b := withMTUs(t, 2304, 2304, c.carries)
		lose := x.lose
		a.onRadio(&radio{signals: map[wire.MAC]Signal{b.mac: -50}, load: c.load})
		x.lose = lose
		x.run(5 * time.Second)
		sent, arrived, _ := sendBursts(x, a, b, 50)
		n := a.linkTo(b)
		if s := n.Status(x.now); arrived != sent || s.MTU != c.mtu || s.StatedMTU != s.MTU || framesAbove(a, EthernetMTU) > c.mostLargeFrames {
			t.Errorf("%s: %d of %d messages arrived, %d frames were large, and the link shows %+v", name, arrived, sent, framesAbove(a, EthernetMTU), s)
		}
		if n.speed.least != 0 {
			t.Errorf("%s: the trial was timed as if on a cable", name)
		}
	}
}

func TestALostTrialDoesNotBreakARadiosLink(t *testing.T) {
	x, a, b := withMTUs(t, 2304, 2304, 2304)
	n := a.linkTo(b)
	for _, frame := range a.withhold(func() { a.startSearch(x.now, n) })[:trialFrames] {
		a.HandleUndelivered(x.now, 0, frame)
	}
	if a.counters.FramesUndelivered != trialFrames || len(a.undelivered) > 0 || !n.Usable(x.now) {
		t.Errorf("%d frames were reported, and %d messages handed back", a.counters.FramesUndelivered, len(a.undelivered))
	}
}

func TestJumboFramesThatAreKeptTakeNoMoreMemoryThanOthers(t *testing.T) {
	x, a, b := withMTUs(t, 9000, 9000, 9000)
	sendBursts(x, a, b, 2)
	n := a.linkTo(b)
	n.MayLose(x.now)
	for range linkUnconfirmed {
		a.keep(x.now, n, wire.KindData, make([]byte, n.unicastRoom()))
	}
	if a.unconfirmed != wire.ReceiptSpan {
		t.Errorf("%d frames are kept, and a receipt covers %d", a.unconfirmed, wire.ReceiptSpan)
	}
}
