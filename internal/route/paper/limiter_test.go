package paper

import (
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/route/routetest"
)

// broadcast brings a PKT of a new flow, which knows no hop and so must broadcast it.
func broadcast(b *routetest.Bench, from string) *routetest.PKT {
	return b.Open("source", "far").Unicast(from)
}

// expectGap checks that a neighbour may cause three broadcasts at once, and the next after gap.
func expectGap(t *testing.T, b *routetest.Bench, from string, gap time.Duration) {
	t.Helper()
	b.Wait(time.Minute)
	for range 3 {
		broadcast(b, from).Expect(route.LeftToChance, everyone)
	}
	b.Wait(gap * 99 / 100)
	broadcast(b, from).Expect(route.Nowhere)
	b.Wait(gap / 100)
	broadcast(b, from).Expect(route.LeftToChance, everyone)
	b.Wait(time.Minute)
}

func TestANeighboursRateDoublesWithEachACKUpToAHundredASecond(t *testing.T) {
	b := newBench(t)
	for gap := time.Second; gap > time.Second/512; gap /= 2 {
		expectGap(t, b, "up", max(gap, time.Second/100))
		broadcast(b, "up").ACKFrom("a", "b") // the second ACK counts for nothing
	}
	expectGap(t, b, "c", time.Second)
}

func TestANeighboursRateHalvesWithEachTimeoutDownToOneInTenSeconds(t *testing.T) {
	b := newBench(t)
	for gap := time.Second; gap < time.Minute; gap *= 2 {
		expectGap(t, b, "up", min(gap, 10*time.Second))
		broadcast(b, "up").TimeOut()
	}
	expectGap(t, b, "c", time.Second)
}

func TestUnicastsAndFloodsLeaveTheRateAlone(t *testing.T) {
	b := newBench(t)
	f := b.Open("source", "far")
	for range 20 {
		f.Flood("up", 0).ACKFrom("a")
	}
	for range 20 {
		f.Unicast("up").Expect(route.MostReliable, "a").ACKFrom("a")
	}
	f.Unicast("up").TimeOut()
	expectGap(t, b, "up", time.Second)
}

func TestATwinIsHeldToTheSameLimit(t *testing.T) {
	b := newBench(t)
	p := broadcast(b, "up")
	for i, want := range []bool{true, true, false} {
		if got := p.Flow.Route.RepeatsTwin(b.Now, b.Links.Neighbor("up").Account); got != want {
			t.Errorf("twin %d is repeated: %t", i, got)
		}
	}
}

func TestAFloodsOutcomeSetsItsOriginsRateInstead(t *testing.T) {
	for want, end := range map[int]func(*routetest.PKT){
		6: func(p *routetest.PKT) { p.ACKFrom("a") },
		2: func(p *routetest.PKT) { p.TimeOut() },
	} {
		b := newBench(t)
		f := b.Open("source", "far")
		drain := func(after time.Duration) (count int) {
			for b.Wait(after); f.Flood("up", 0).Decision.Broadcast; {
				count++
			}
			return count
		}
		end(f.Flood("up", 0))
		drain(time.Minute)
		if got := drain(3 * time.Second); got != want {
			t.Errorf("%d floods pass in 3 s, want %d", got, want)
		}
	}
}
