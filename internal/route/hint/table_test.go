package hint

import (
	"slices"
	"testing"
	"time"

	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func (b *bench) copyFrom(name string) route.SignedCopy {
	return route.SignedCopy{Ref: wire.Ref{Seq: b.seq}, Copy: route.Copy{From: b.links.Neighbor(name)}, Flood: true}
}

// flood brings the copies of a new flood, in order.
func (b *bench) flood(from ...string) {
	b.seq++
	for i, name := range from {
		c := b.copyFrom(name)
		c.First = i == 0
		b.table.Note(b.now, b.far, c)
	}
}

func (b *bench) expectWays(want ...string) {
	b.t.Helper()
	var got []string
	for _, w := range b.table.Ways(b.now, b.far) {
		got = append(got, w.Via.Certificate.Name)
	}
	if !slices.Equal(got, want) {
		b.t.Fatalf("the ways are %v, want %v", got, want)
	}
}

func TestADiscreditedWayRanksLast(t *testing.T) {
	b := newBench(t, "liar", "rusher", "honest")
	b.flood("liar", "rusher", "honest")
	b.expectWays("liar", "rusher", "honest")
	b.fail("liar", Plain)
	b.rusher = "rusher"
	b.expectWays("honest", "liar", "rusher")
	b.rusher = ""
	b.expectWays("honest", "rusher", "liar")
}

func TestClaimsOrderTheWaysButDoNotPushOutTheFirstHeard(t *testing.T) {
	b := newBench(t, "first", "l1", "l2", "l3", "l4")
	b.seq++
	honest := b.copyFrom("first")
	honest.First, honest.Claimed = true, 5*time.Millisecond
	b.table.Note(b.now, b.far, honest)
	for _, liar := range []string{"l1", "l2", "l3", "l4"} {
		b.table.Note(b.now, b.far, b.copyFrom(liar))
	}
	b.expectWays("l1", "l2", "l3", "first")
}

func TestTheWayOfANodesTrafficCountsForASecond(t *testing.T) {
	b := newBench(t, "a", "b")
	b.flood("a")
	b.table.NoteTraffic(b.now, b.far, b.links.Neighbor("b"))
	now := b.table.Traffic(b.now, b.far)
	if b.wait(time.Second); now != b.links.Neighbor("b") || b.table.Traffic(b.now, b.far) != nil {
		t.Error("the way does not count, or counts for longer")
	}
}

func TestANeighbourThatMayLeadBackIsNoWay(t *testing.T) {
	b := newBench(t, "up", "down")
	b.flood("up")
	echo := b.copyFrom("down")
	echo.MayLeadBack = true
	b.table.Note(b.now, b.far, echo)
	b.expectWays("up")
}

func TestANewFloodReplacesTheWaysAndAnOlderOneTeachesNothing(t *testing.T) {
	b := newBench(t, "a", "b", "late")
	b.flood("a")
	old := b.copyFrom("late")
	b.flood("b")
	b.table.Note(b.now, b.far, old)
	old.First = true
	b.table.Note(b.now, b.far, old)
	b.expectWays("b")
}

func TestAUnicastAddsAWayAndKeepsTheFloods(t *testing.T) {
	b := newBench(t, "a", "b")
	b.flood("a")
	b.wait(20 * time.Second)
	b.seq++
	c := b.copyFrom("b")
	c.First, c.Flood = true, false
	b.table.Note(b.now, b.far, c)
	b.expectWays("a", "b")
	b.wait(11 * time.Second)
	b.expectWays("b")
	b.wait(20 * time.Second)
	b.expectWays()
}

func TestABrokenLinkRanksLastAndALostOneIsNoWay(t *testing.T) {
	b := newBench(t, "a", "b", "c")
	b.flood("a", "b", "c")
	b.links.Break(b.now, b.links.Neighbor("a"))
	b.links.Remove(b.now, b.links.Neighbor("b"))
	b.expectWays("c", "a")
}

func TestOneNeighbourCannotPushOutTheOthersHints(t *testing.T) {
	names := []string{"a", "b", "c", "d", "e", "minter"}
	b := newBench(t, names...)
	b.flood(names...)
	for i := range 10 * maxSigners {
		c := b.copyFrom("minter")
		c.First = true
		b.table.Note(b.now, identity.ID{1, byte(i >> 8), byte(i)}, c)
	}
	if b.expectWays("a", "b", "c", "d"); b.table.signers.Len() != maxSigners {
		t.Errorf("%d signers are kept, want %d", b.table.signers.Len(), maxSigners)
	}
}
