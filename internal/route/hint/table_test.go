package hint

import (
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/link/linktest"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const ms = time.Millisecond

// bench holds the hints toward one signer, "far".
type bench struct {
	*Table
	t      *testing.T
	links  *linktest.Table
	now    mono.Time
	signer identity.ID
	seq    wire.Seq
	rusher string
}

func newBench(t *testing.T, neighbors ...string) *bench {
	t.Helper()
	b := &bench{t: t, links: linktest.New(t, neighbors...), now: linktest.Start, signer: linktest.Member(t, "far").Certificate.ID, seq: wire.FirstStamp}
	b.Table = New(DefaultPolicy(), b.links, func(n *link.Neighbor) bool { return n.Certificate.Name == b.rusher })
	return b
}

func (b *bench) copyFrom(name string, claim time.Duration) route.SignedCopy {
	return route.SignedCopy{Ref: wire.Ref{Seq: b.seq}, Copy: route.Copy{From: b.links.Neighbor(name), PathCost: wire.PathCostOf(claim)}, Flood: true}
}

// flood brings the first copy of a new flood, and repeat a further one.
func (b *bench) flood(from string, claim time.Duration) {
	b.seq++
	c := b.copyFrom(from, claim)
	c.First = true
	b.Note(b.now, b.signer, c)
}

func (b *bench) repeat(from string, claim time.Duration) {
	b.Note(b.now, b.signer, b.copyFrom(from, claim))
}

func (b *bench) credit(names ...string) {
	for _, name := range names {
		b.Delivered(b.links.Neighbor(name))
	}
}

// expect checks the best way, and the order of those in reserve.
func (b *bench) expect(want ...string) {
	b.t.Helper()
	var got []string
	if best, known := b.Best(b.now, b.signer); known {
		got = append(got, best.Via.Certificate.Name)
		for _, w := range b.signers.Get(b.signer).ways[1:] {
			got = append(got, w.Via.Certificate.Name)
		}
	}
	if !slices.Equal(got, want) {
		b.t.Fatalf("the ways are %v, want %v", got, want)
	}
}

func TestOnlyANeighbourInCreditUndercutsEarlierWays(t *testing.T) {
	b := newBench(t, "first", "liar", "cheap", "dear")
	b.credit("cheap", "dear")
	b.flood("first", 8*ms)
	b.repeat("dear", 9*ms)
	b.repeat("liar", 0)
	b.expect("first", "liar", "dear")
	if stated, honest := b.StateCost(b.now, b.signer).Airtime(), 8*ms+b.links.Cost(b.links.Neighbor("first")); stated < honest || stated > honest*9/8 {
		t.Errorf("the node states %v, want %v", stated, honest)
	}
	b.repeat("cheap", 4*ms)
	b.expect("cheap", "first", "liar", "dear")
}

func TestTheSignerItselfIsTheCheapestWay(t *testing.T) {
	b := newBench(t, "liar", "far")
	b.flood("liar", 0)
	b.repeat("far", unknown)
	b.expect("far", "liar")
}

func TestWaysWithoutACostRankLastInTheOrderHeard(t *testing.T) {
	b := newBench(t, "old1", "old2", "new")
	b.credit("new")
	b.flood("old1", unknown)
	b.repeat("old2", unknown)
	if b.expect("old1", "old2"); b.StateCost(b.now, b.signer) != wire.NoPathCost {
		t.Error("the node states a cost that it does not know")
	}
	b.repeat("new", 9*ms)
	b.expect("new", "old1", "old2")
}

func TestADiscreditedWayRanksLast(t *testing.T) {
	b := newBench(t, "liar", "rusher", "honest")
	b.flood("liar", 0)
	b.repeat("rusher", 0)
	b.Failed(b.links.Neighbor("liar"))
	b.rusher = "rusher"
	b.expect("liar", "rusher")
	b.repeat("honest", 8*ms)
	b.expect("honest", "liar", "rusher")
	b.credit("rusher")
	b.expect("rusher", "honest", "liar")
}

func TestANeighbourThatMayLeadBackIsNoWay(t *testing.T) {
	b := newBench(t, "up", "beside", "down", "silent")
	b.flood("up", 4*ms)
	stated := b.StateCost(b.now, b.signer).Airtime()
	for name, claim := range map[string]time.Duration{"beside": stated, "down": stated + ms, "silent": unknown} {
		c := b.copyFrom(name, claim)
		c.AfterOwn = true
		b.Note(b.now, b.signer, c)
	}
	b.expect("up", "beside")
}

func TestANewFloodReplacesTheWaysAndAnOlderOneTeachesNothing(t *testing.T) {
	b := newBench(t, "a", "b", "late")
	b.flood("a", 4*ms)
	old := b.copyFrom("late", 0)
	b.flood("b", 8*ms)
	b.Note(b.now, b.signer, old)
	old.First = true
	b.Note(b.now, b.signer, old)
	b.expect("b")
}

func TestAUnicastAddsAWayAndKeepsTheFloods(t *testing.T) {
	b := newBench(t, "a", "b")
	b.flood("a", 4*ms)
	b.now = b.now.Add(20 * time.Second)
	b.seq++
	c := b.copyFrom("b", unknown)
	c.First, c.Flood = true, false
	b.Note(b.now, b.signer, c)
	b.expect("a", "b")
	b.now = b.now.Add(11 * time.Second)
	b.expect("b")
	b.now = b.now.Add(20 * time.Second)
	b.expect()
}

func TestABrokenOrLostLinkIsNoWay(t *testing.T) {
	b := newBench(t, "a", "b", "c")
	b.flood("a", ms)
	b.repeat("b", ms)
	b.repeat("c", ms)
	b.links.Break(b.now, b.links.Neighbor("a"))
	b.links.Remove(b.now, b.links.Neighbor("b"))
	b.expect("c", "a")
	b.links.Break(b.now, b.links.Neighbor("c"))
	b.expect()
}

func TestOneNeighbourCannotPushOutTheOthersHints(t *testing.T) {
	names := []string{"a", "b", "c", "d", "e", "minter"}
	b := newBench(t, names...)
	b.flood("a", ms)
	for _, name := range names[1:] {
		b.repeat(name, ms)
	}
	for i := range 10 * maxSigners {
		c := b.copyFrom("minter", 0)
		c.First = true
		b.Note(b.now, identity.ID{1, byte(i >> 8), byte(i)}, c)
	}
	if b.expect("a", "b", "c", "d"); b.signers.Len() != maxSigners {
		t.Errorf("%d signers are kept, want %d", b.signers.Len(), maxSigners)
	}
}
