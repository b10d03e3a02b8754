package link

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// A link is false if it carries beacons and ACKs but no data, and the radio
// notices nothing. A wormhole makes dozens at once, too many for each flow to try
// one by one. The neighbours at their ends are honest, though, and can tell.
const (
	// A link is tested at most once in testGap, and passes unless a missed message comes within testWait.
	testGap  = 5 * time.Second
	testWait = 2 * time.Second
	// A false link is tested again after between one and two times retestAfter.
	retestAfter = time.Minute
	// testSpread is how many more links are tested for each that proves false.
	testSpread = 2
)

// linkTest is what is known of whether a link carries data.
type linkTest struct {
	// until is when the link stops counting as false. A failed test sets it to Never.
	until mono.Time
	// testAt is the earliest time of the next test, and counter is that of the last test's data frame.
	testAt  mono.Time
	counter uint64
	// appealAt is when a first failed test may be repeated early, or zero: see appeal.
	appealAt mono.Time
}

func (n *Neighbor) isFalse(now mono.Time) bool { return now < n.test.until }

// Doubt says that the neighbour has stopped delivering, so that its link is tested.
func (n *Neighbor) Doubt() {
	if len(n.port.doubted) < MaxNeighbors {
		n.port.doubted = append(n.port.doubted, n)
	}
}

func (t *Table) testDoubted(now mono.Time, p *port) {
	for _, n := range p.doubted {
		if n.Usable(now) {
			t.expectLoss(now, n, doubtLasts)
			t.searchMTU(now, n)
			t.test(now, n)
		}
	}
	clear(p.doubted)
	p.doubted = p.doubted[:0]
}

// crowded reports whether a port has so many links that it can stop using false ones. With fewer, flows
// find the false ones soon enough, and may need their broadcasts.
func (t *Table) crowded(p *port) bool {
	return t.policy.FalseLinks && p.nodes.Crowded()
}

// test sends an empty data frame, then a control frame that asks whether it arrived.
func (t *Table) test(now mono.Time, n *Neighbor) bool {
	if now < n.test.testAt && !t.appeal(now, n) {
		return false
	}
	if n.isFalse(now) {
		n.test.until = now.Add(testWait)
	} else if !t.crowded(n.port) {
		return false
	}
	t.emitAlone(now, n, wire.KindData, nil)
	n.test.testAt, n.test.counter = now.Add(testGap), n.keys.sent
	t.emitAlone(now, n, wire.KindControl, wire.AppendTest(nil, wire.TypeTest, n.test.counter))
	return true
}

func (t *Table) emitAlone(now mono.Time, n *Neighbor, kind wire.Kind, message []byte) {
	t.frame = append(append(t.frame[:0], headroom[:]...), message...)
	t.sealAndEmit(now, n, kind, &t.frame, false)
}

// receiveTest takes a test or its answer. A neighbour that lies spoils only its own link.
func (t *Table) receiveTest(now mono.Time, from *Neighbor, m wire.Message) {
	counter, err := wire.ParseTest(m)
	switch {
	case err != nil:
		t.counters.Drop(tally.Malformed)
	case m.Type() == wire.TypeMissed:
		if counter != 0 && counter == from.test.counter {
			t.shun(now, from)
		}
	case from.keys.unicasts.Fresh(counter):
		t.Send(now, from, wire.AppendTest(nil, wire.TypeMissed, counter), nil)
		t.shun(now, from)
	case from.isFalse(now) && from.test.counter == 0:
		from.test.testAt = now // data comes this way again, so try the other
	}
}

func (t *Table) shun(now mono.Time, n *Neighbor) {
	if !t.crowded(n.port) {
		return
	}
	known := n.isFalse(now)
	n.test = linkTest{until: mono.Never, testAt: now.Add(retestAfter + time.Duration(t.rand.Int64N(int64(retestAfter))))}
	if known {
		return
	}
	n.test.appealAt = now.Add(testGap)
	start, left := t.rand.IntN(len(t.neighbors)), testSpread
	for i := 0; i < len(t.neighbors) && left > 0; i++ {
		if other := t.neighbors[(start+i)%len(t.neighbors)]; other.Usable(now) && t.test(now, other) {
			left--
		}
	}
}
