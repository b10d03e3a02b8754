package adaptive

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/route"
)

// phase is how a flow's discovery stands at its source. A round of timeouts adds to its
// trouble, each ACK takes one away, and the ACK of a flood or a scout takes all.
//
//	searching   has never had an ACK, and floods whenever it may. With trouble it signs as a failing
//	            flow does. Any ACK ends that.
//	routed      has no trouble, and floods only to explore. A round of timeouts makes it repairing.
//	repairing   has the trouble of one round at most, and leaves the fault to the relays.
//	            ACKs make it routed, and another round failing.
//	failing     has more. Its retransmissions are signed, and from Policy.FloodAfter rounds it floods.
type phase uint8

const (
	searching phase = iota
	routed
	repairing
	failing
)

func (p phase) reason() route.Reason {
	return [...]route.Reason{route.FlowSearching, route.FlowRouted, route.FlowRepairing, route.FlowFailing}[p]
}

func (p phase) String() string { return p.reason().String() }

const (
	// troublePerRound is how many ACKs make up for a round of timeouts.
	troublePerRound = 4
	// A flood was in vain unless a longStreak of ACKs follows it.
	longStreak = 8
)

// discovery is a source's knowledge of its search for a route.
type discovery struct {
	phase   phase
	trouble int
	// deliveredAt is when the newest acknowledged PKT was sent, and failedAt when the latest round of timeouts began.
	deliveredAt, failedAt mono.Time
	// failures counts those rounds, and streak the ACKs since the last.
	failures, streak int
	// acks counts all, up to longStreak.
	acks      int
	alarmedAt mono.Time

	// startedAt is when the flow's first PKT was planned.
	startedAt, floodedAt mono.Time
	// turn runs from the wish for a flood until that flood, or until ACKs make it needless.
	turn ratelimit.Turn
	// unackedFloods counts the floods in a row that had no ACK, and vainFloods those that found no route that works.
	unackedFloods, vainFloods int
	// floodRoundTrip is that of the latest flood to be acknowledged.
	floodRoundTrip time.Duration
	// grafts counts the floods in a row by which a working multicast flow has sought its siblings.
	grafts int
	// scoutDue is set from the ACK of one vain flood too many until the next PKT.
	scoutDue bool
}

func newDiscovery() *discovery {
	return &discovery{startedAt: mono.Never, deliveredAt: mono.LongAgo, floodedAt: mono.LongAgo, alarmedAt: mono.LongAgo}
}

// setTrouble moves to the phase that fits.
func (d *discovery) setTrouble(trouble int) {
	switch d.trouble = trouble; {
	case d.deliveredAt == mono.LongAgo:
		d.phase = searching
	case trouble == 0:
		d.phase = routed
	case trouble <= troublePerRound:
		d.phase = repairing
	default:
		d.phase = failing
	}
}

// acknowledged takes a PKT's first ACK.
func (d *discovery) acknowledged(now mono.Time, p *route.PKT, scoutAfter int) {
	roundTrip := now.Sub(p.SentAt)
	d.deliveredAt, d.acks = max(d.deliveredAt, p.SentAt), min(d.acks+1, longStreak)
	switch {
	case p.IsFlood():
		d.setTrouble(0)
		d.floodRoundTrip = roundTrip
		d.scoutDue = scoutAfter > 0 && d.vainFloods >= scoutAfter
	case p.IsScout():
		d.setTrouble(0)
	default:
		d.setTrouble(max(d.trouble-1, 0))
		if d.streak++; d.streak >= longStreak {
			d.vainFloods = 0
		}
	}
	if d.phase == routed { // a grayhole's few ACKs must not put the flood off
		d.turn = ratelimit.Turn{}
	}
}

// lost takes a PKT without an ACK. It starts a round unless a later PKT has arrived, or it was in flight during the last.
func (d *discovery) lost(now, sentAt mono.Time, mostRounds int) {
	if d.deliveredAt < sentAt && sentAt >= d.failedAt {
		d.setTrouble(min(d.trouble, mostRounds*troublePerRound) + troublePerRound)
		d.failedAt, d.failures, d.streak = now, d.failures+1, 0
	}
}

// troubledFor reports whether ACKs have yet to make up for at least so many rounds of timeouts.
func (d *discovery) troubledFor(rounds int) bool { return d.trouble > (rounds-1)*troublePerRound }

func (d *discovery) floodEnded(acknowledged bool) {
	if acknowledged {
		d.unackedFloods = 0
	} else {
		d.unackedFloods++
	}
}
