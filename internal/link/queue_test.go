package link

import (
	"slices"
	"testing"
	"time"

	"castor/internal/wire"
)

// tellRates gives a member a driver that tells these rates by the last byte of an address, and a backlog.
func (m *member) tellRates(backlog *int, rates map[byte]BitRate) {
	m.policy.Queue = true
	m.driver = Driver{
		Rate:    func(_ wire.Port, to wire.MAC) BitRate { return max(rates[to[5]], 1) },
		Backlog: func(wire.Port) int { return *backlog },
	}
	for _, n := range m.neighbors {
		m.appraise(m.air.now, n)
	}
}

func TestWhileARadioIsFullSourcesTakeTurnsAndShareFrames(t *testing.T) {
	x, a, b := pair(t)
	backlog := 100
	a.tellRates(&backlog, nil)
	for _, source := range []byte{1, 1, 1, 2} {
		a.Send(x.now, a.linkTo(b), message(400, source), nil)
	}
	if x.run(100 * time.Millisecond); len(b.received) > 0 {
		t.Fatal("a full radio is given more")
	}
	sent := len(a.sent)
	backlog = 0
	x.run(tick)
	var order []byte
	for _, m := range b.received {
		order = append(order, m[len(m)-1])
	}
	if !slices.Equal(order, []byte{1, 2, 1, 1}) || len(a.sent)-sent != 2 {
		t.Errorf("the sources are %v, in %d frames", order, len(a.sent)-sent)
	}
}

func TestAFastLinkDoesNotKeepASlowOneFromSending(t *testing.T) {
	x, a, slow := pair(t)
	fast := x.join(ours)
	x.run(time.Second)
	backlog := 9
	a.tellRates(&backlog, map[byte]BitRate{fast.mac[5]: 54})
	for range 20 {
		a.Send(x.now, a.linkTo(fast), message(1400, 1), nil)
	}
	a.Send(x.now, a.linkTo(slow), message(100, 2), nil)
	if x.run(5 * tick); len(slow.received) != 1 {
		t.Errorf("the slow link has carried %d messages, and the fast one %d", len(slow.received), len(fast.received))
	}
}

func TestTheFragmentsOfManySourcesLeaveAQueueMessageByMessage(t *testing.T) {
	x, a, b := pair(t)
	backlog := 100
	a.tellRates(&backlog, nil)
	const sources = 2 * maxAssemblies
	for source := range byte(sources) {
		a.Send(x.now, a.linkTo(b), message(3000, source), nil)
	}
	backlog = 0
	if x.run(30 * tick); len(b.received) != sources {
		t.Errorf("%d of %d messages were assembled", len(b.received), sources)
	}
}

func TestAQueueIsBoundedAndDropsFromItsHeaviestSource(t *testing.T) {
	x, a, b := pair(t)
	backlog := 100
	a.tellRates(&backlog, nil)
	a.Send(x.now, a.linkTo(b), message(100, 1), nil)
	for range 3 * maxQueued {
		a.Send(x.now, a.linkTo(b), message(100, 2), nil)
	}
	if a.queued != maxQueued || a.linkTo(b).queue.Index(func(q **queuedMessage) bool { return (*q).message[99] == 1 }) < 0 {
		t.Fatalf("%d messages wait, or the light source's is gone", a.queued)
	}
	x.run(2 * maxQueueWait)
	backlog = 0
	if x.run(tick); a.queued != 0 || len(b.received) != 0 {
		t.Errorf("%d stale messages wait, and %d were sent", a.queued, len(b.received))
	}
}
