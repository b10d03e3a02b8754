package hint

import (
	"math"
	"slices"
	"testing"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var dense = []string{"a", "b", "c", "d", "e", "f"}

// toFar returns an entry for a way that costs as much whether proven or claimed.
func (b *bench) toFar(cost time.Duration, scope uint8) wire.Distance {
	return wire.Distance{To: wire.ShortIDOf(b.far), Proven: wire.PathCostOf(cost), Claimed: wire.PathCostOf(cost), Scope: scope}
}

func (b *bench) hear(from string, distances ...wire.Distance) {
	b.t.Helper()
	if err := b.adverts.Hear(b.now, b.links.Neighbor(from), wire.AppendAdvert(nil, distances)); err != nil {
		b.t.Fatal(err)
	}
}

// plusLink returns what a cost comes to once a neighbour has said it.
func (b *bench) plusLink(cost time.Duration) time.Duration {
	return wire.PathCostOf(cost).Airtime() + b.links.All()[0].Cost()
}

func (b *bench) expectCost(via string, want Cost) {
	b.t.Helper()
	if got := b.adverts.CostVia(b.now, b.links.Neighbor(via), b.far); got != want {
		b.t.Fatalf("the cost via %s is %v, want %v", via, got, want)
	}
}

func (b *bench) expectAdvert(want ...wire.Distance) {
	b.t.Helper()
	if got := b.adverts.Compose(b.now); !slices.Equal(got, want) {
		b.t.Fatalf("the advert is %v, want %v", got, want)
	}
}

func TestACostIsProvenOnlyThroughANeighbourInCredit(t *testing.T) {
	b := newBench(t, "a", "b", "far")
	b.hear("a", b.toFar(4*ms, fullScope))
	b.expectCost("a", Cost{Unknown, b.plusLink(4 * ms)})
	b.deliver("a")
	b.expectCost("a", Cost{b.plusLink(4 * ms), b.plusLink(4 * ms)})
	b.expectCost("b", Cost{Unknown, Unknown})
	b.expectCost("far", Cost{b.plusLink(0), b.plusLink(0)})
}

func TestAnAdvertCountsUntilItLapsesOrIsReplaced(t *testing.T) {
	for name, end := range map[string]func(*bench){
		"it lapses":        func(b *bench) { b.wait(DefaultPolicy().AdvertLife + 1) },
		"another comes":    func(b *bench) { b.hear("a", wire.Distance{To: 1, Claimed: wire.LeastPathCost}) },
		"it names no cost": func(b *bench) { b.hear("a", wire.Distance{To: wire.ShortIDOf(b.far), Claimed: wire.LeastPathCost - 1}) },
		"a malformed one comes": func(b *bench) {
			if b.adverts.Hear(b.now, b.links.Neighbor("a"), wire.Message{byte(wire.TypeAdvert), 0, 1, 0}) == nil {
				t.Error("no error")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, "a")
			b.hear("a", b.toFar(ms, 0))
			end(b)
			b.expectCost("a", Cost{Unknown, Unknown})
		})
	}
}

func TestALieSpreadsOnlyAsAClaimAndNotAtAllOnceItsTellerIsDiscredited(t *testing.T) {
	b := newBench(t, dense...)
	b.deliver("a")
	b.hear("a", b.toFar(4*ms, fullScope))
	b.hear("b", b.toFar(0, math.MaxUint8))
	honest := b.toFar(b.plusLink(4*ms), fullScope-denseStep)
	mixed := honest
	mixed.Claimed = wire.PathCostOf(b.plusLink(0))
	b.expectAdvert(mixed)
	b.fail("b", Plain)
	b.expectAdvert(honest)
}

func TestAnEntrySpreadsTwoHopsAmongManyNeighboursAndEightAmongFew(t *testing.T) {
	for want, neighbors := range map[int][]string{2: dense, 8: {"a"}} {
		b := newBench(t, neighbors...)
		hops := 0
		for b.hear("a", b.toFar(ms, fullScope)); hops < 20; hops++ {
			advert := b.adverts.Compose(b.now)
			if len(advert) == 0 {
				break
			}
			b.hear("a", advert...)
		}
		if hops != want {
			t.Errorf("with %d neighbours it spreads %d hops, want %d", len(neighbors), hops, want)
		}
	}
}

func TestANodeOnARouteStatesTheWayThatItTakes(t *testing.T) {
	b := newBench(t, dense...)
	far, a := b.far, b.links.Neighbor("a")
	b.deliver("a", "b")
	b.hear("a", b.toFar(4*ms, 0))
	b.hear("b", b.toFar(ms, fullScope))
	b.adverts.Carried(b.now, far, a)
	b.adverts.Retract(far, b.links.Neighbor("b"))
	b.expectAdvert(b.toFar(b.plusLink(4*ms), fullScope))
	b.adverts.Retract(far, a)
	b.expectAdvert(b.toFar(b.plusLink(ms), fullScope-denseStep))
}

func TestASpareCopysWayHidesNoCheaperClaim(t *testing.T) {
	b := newBench(t, dense...)
	b.deliver("a")
	b.hear("a", b.toFar(4*ms, 0))
	b.hear("b", b.toFar(ms, fullScope))
	b.adverts.CarriedSpare(b.now, b.far, b.links.Neighbor("a"))
	want := b.toFar(b.plusLink(4*ms), fullScope)
	want.Claimed = wire.PathCostOf(b.plusLink(ms))
	b.expectAdvert(want)
}

func TestANeighbourIsAdvertisedOnlyWhileSomebodySendsToIt(t *testing.T) {
	b := newBench(t, append(dense, "far")...)
	b.expectAdvert()
	b.hear("a", b.toFar(4*ms, fullScope), wire.Distance{To: b.adverts.self, Claimed: wire.LeastPathCost, Scope: fullScope})
	b.expectAdvert(b.toFar(b.plusLink(0), fullScope-denseStep))
	b.adverts.Carried(b.now, b.far, b.links.Neighbor("far"))
	b.expectAdvert(b.toFar(b.plusLink(0), fullScope))
	b.wait(DefaultPolicy().AdvertLife + 1)
	b.expectAdvert()
}

func TestLiesCannotCrowdProvenWaysOutOfAnAdvert(t *testing.T) {
	b := newBench(t, dense...)
	b.deliver("a")
	b.hear("a", b.toFar(4*ms, fullScope))
	lies := make([]wire.Distance, 4*wire.MaxDistances)
	for i := range lies {
		lies[i] = b.toFar(0, math.MaxUint8)
		lies[i].To = wire.ShortID(i)
	}
	b.hear("b", lies...)
	if advert := b.adverts.Compose(b.now); len(advert) != wire.MaxDistances || advert[0].To != wire.ShortIDOf(b.far) {
		t.Errorf("the advert has %d entries, and starts with %v", len(advert), advert[0])
	}
}

func TestWhatAdvertsKeepIsBounded(t *testing.T) {
	b := newBench(t, "a", "b")
	for i := range 10 * maxCarried {
		b.adverts.Carried(b.now, identity.ID{byte(i >> 8), byte(i)}, b.links.Neighbor("b"))
	}
	b.hear("a")
	b.links.Remove(b.now, b.links.Neighbor("a"))
	if b.hear("b"); len(b.adverts.carried) > maxCarried || len(b.adverts.heard) != 1 {
		t.Errorf("%d destinations are carried, and %d adverts kept of one neighbour", len(b.adverts.carried), len(b.adverts.heard))
	}
}

func TestANeighbourThatSharesADestinationsShortIDIsNoWayToIt(t *testing.T) {
	b := newBench(t, "a")
	b.far = b.links.Neighbor("a").Certificate.ID
	b.far[len(b.far)-1]++
	b.expectCost("a", Cost{Unknown, Unknown})
}
