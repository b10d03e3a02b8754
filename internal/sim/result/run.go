// Package result turns the records of runs into figures, tables and JSON.
package result

import (
	"time"

	"castor/internal/sim/medium"
	"castor/internal/sim/traffic"
)

// Counts are totals by name.
type Counts map[string]uint64

// Add adds other totals to these.
func (c Counts) Add(other map[string]uint64) {
	for name, count := range other {
		c[name] += count
	}
}

// Run is the record of one run.
type Run struct {
	traffic.Log
	// AirBytes holds the bytes sent in the measured time, by kind of frame.
	AirBytes Counts
	// Airtime is how long all radios together sent in the measured time.
	Airtime time.Duration
	Medium  medium.Counters
	// Counters and Drops are summed over the honest nodes.
	Counters, Drops Counts
	// Attacks counts what the attackers did.
	Attacks Counts
	// FramesHash covers every frame and its time.
	FramesHash uint32
}

// tally counts packets by their fate.
type tally struct {
	sent, delivered, deliverable float64
	// both counts the packets that were deliverable and were delivered.
	both float64
	// within150ms and within1s count those of them that took no longer.
	within150ms, within1s float64
	// bytes counts the payload that was delivered.
	bytes float64
}

func (t *tally) add(p traffic.Packet) {
	t.sent++
	if p.Deliverable {
		t.deliverable++
	}
	if p.Copies > 0 {
		t.delivered++
		t.bytes += float64(p.Size)
	}
	if p.Deliverable && p.Copies > 0 {
		t.both++
		if p.Delay <= 150*time.Millisecond {
			t.within150ms++
		}
		if p.Delay <= time.Second {
			t.within1s++
		}
	}
}

// A flow has recovered at the first packet from which all of the next second's
// packets arrive, and nine in ten of the next ten seconds'.
const (
	cleanSpell  = time.Second
	steadySpell = 10 * time.Second
	steadyShare = 0.9
)

// owedFrom returns the packets that a flow should have delivered from start on.
func owedFrom(flow []traffic.Packet, start time.Duration) (owed []traffic.Packet) {
	for _, p := range flow {
		if p.Sent >= start && p.Deliverable && !p.Exposed {
			owed = append(owed, p)
		}
	}
	return owed
}

// recovery returns how long after start a flow recovered. One that never did
// counts with all the time until end.
func recovery(owed []traffic.Packet, start, end time.Duration) (took time.Duration, recovered bool) {
	for i, first := range owed {
		if steady(owed[i:]) {
			if i == 0 {
				return 0, true
			}
			return first.Sent - start, true
		}
	}
	return end - start, false
}

func steady(packets []traffic.Packet) bool {
	var t tally
	for _, p := range packets {
		since := p.Sent - packets[0].Sent
		if since >= steadySpell {
			break
		}
		if since < cleanSpell && p.Copies == 0 {
			return false
		}
		t.add(p)
	}
	return t.delivered >= steadyShare*t.sent
}
