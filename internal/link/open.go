package link

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/estimator"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// A port starts no handshake while maxOpening are under way. A crowd that is
	// switched on together would otherwise queue more than the channel can carry,
	// and no handshake would ever end.
	maxOpening    = 2
	maxCandidates = 128
	// A handshake is started anew only when its station is heard again, at least
	// minRetryGap later. On a busy channel answers are late rather than lost.
	minRetryGap = time.Second
	maxRetryGap = 6 * time.Second
	// A handshake with a station at weakSignal mostly fails, at the lowest rate and after all the radio's retries. So a port with enoughLinks
	// good ones answers one in weakOdds of its beacons. That is by chance and not from a budget, which recorded beacons could spend.
	weakSignal  = Signal(-87)
	enoughLinks = 2
	weakOdds    = 8
)

// openingTime bounds the wait for one handshake before the next is started. Only
// handshakes that succeed can stretch it.
var openingTime = estimator.Bounds{Floor: 100 * time.Millisecond, Initial: 250 * time.Millisecond, Cap: 2 * time.Second}

// candidate is a member that has been heard, and waits for its handshake.
type candidate struct {
	station  wire.Station
	mac      wire.MAC
	meshKeys identity.KeysID
	echo     uint64
	attempts int
}

func (p *port) retryGap() time.Duration {
	return max(minRetryGap, 2*p.handshakeTime.Timeout(openingTime))
}

// stopsWaiting returns when a handshake no longer holds others up. An unanswered
// open may be the work of a recorded beacon; in any other case the peer is live.
func (p *port) stopsWaiting(h *handshake) mono.Time {
	if h.awaits == wire.KindReply {
		return h.openedAt.Add(p.handshakeTime.Timeout(openingTime))
	}
	return h.openedAt.Add(max(p.handshakeTime.Timeout(openingTime)*2, minRetryGap))
}

// initiate lines up a handshake with a member that is not a neighbour yet.
func (t *Table) initiate(now mono.Time, p *port, mac wire.MAC, meshKeys identity.KeysID, heard wire.Broadcast) {
	c := candidate{station: heard.Station, mac: mac, meshKeys: meshKeys, echo: heard.Counter}
	if earlier := p.handshakes[heard.Station]; earlier != nil {
		if now < earlier.retryAt {
			return
		}
		if c.attempts = earlier.attempts; c.attempts > 1 && earlier.awaits != 0 {
			t.refuse(now, p, earlier.mac, NoAnswer, 0)
		}
	}
	if t.canDoWithout(now, p, mac) && t.rand.IntN(weakOdds) != 0 || t.knock(now, p, mac, heard) {
		return
	}
	switch i := slices.IndexFunc(p.candidates, func(old candidate) bool { return old.station == c.station }); {
	case i >= 0:
		p.candidates[i] = c
	case len(p.candidates) < maxCandidates:
		p.candidates = append(p.candidates, c)
	default:
		t.counters.Drop(tally.OverBudget)
		p.candidates[t.rand.IntN(maxCandidates)] = c
	}
	t.openNext(now, p)
}

// canDoWithout reports whether a station is barely heard, by a port that has better links.
func (t *Table) canDoWithout(now mono.Time, p *port, mac wire.MAC) bool {
	if signal := t.signal(p, mac); signal == 0 || signal > weakSignal || !t.policy.SpareWeak {
		return false
	}
	good := 0
	for _, n := range t.neighbors {
		if n.port == p && n.Usable(now) && !n.Poor() {
			good++
		}
	}
	return good >= enoughLinks
}

// openNext starts the handshakes for which there is room, untried stations first.
// It returns when there will be room again, if any is wanted.
func (t *Table) openNext(now mono.Time, p *port) mono.Time {
	for len(p.candidates) > 0 {
		p.opening = slices.DeleteFunc(p.opening, func(h *handshake) bool { return now >= p.stopsWaiting(h) })
		if len(p.opening) >= maxOpening {
			next := mono.Never
			for _, h := range p.opening {
				next = min(next, p.stopsWaiting(h))
			}
			return next
		}
		c := slices.MinFunc(p.candidates, func(a, b candidate) int { return a.attempts - b.attempts })
		p.candidates = slices.DeleteFunc(p.candidates, func(other candidate) bool { return other == c })
		t.open(now, p, c)
	}
	return mono.Never
}

func (t *Table) open(now mono.Time, p *port, c candidate) {
	earlier := p.handshakes[c.station]
	if p.neighbors[c.station] != nil || earlier != nil && now < earlier.retryAt {
		return // the other side has been quicker
	}
	if earlier != nil {
		t.forget(earlier)
	}
	if t.handshakes.Len() >= maxHandshakes/2 || !t.initiated.Admit(now) {
		t.counters.Drop(tally.OverBudget)
		return
	}
	id := wire.HandshakeID{Initiator: p.station, Responder: c.station, Echo: c.echo}
	h := &handshake{port: p, station: c.station, mac: c.mac, meshKeys: c.meshKeys, id: id, attempts: c.attempts + 1}
	t.remember(now, h, t.jitter(min(p.retryGap()<<min(c.attempts, 8), maxRetryGap)))
	t.sendOpen(h)
}
