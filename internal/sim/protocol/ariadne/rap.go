package ariadne

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

// Hu's parameters.
const (
	requestsCollected = 2
	collectTimeout    = 200 * time.Millisecond
	// floodSpeed is in m/s.
	floodSpeed = 1500
)

// discovery is what a relay keeps of one flood under RAP or QoS.
type discovery struct {
	collected []*request
	chosen    *request
	// shortfall is the least of any copy that was passed on.
	shortfall int
}

// collect waits for more than one copy of a request, so that the first to arrive need not win.
func (r *router) collect(d *discovery, m *request) {
	if d.chosen != nil {
		return
	}
	if d.collected = append(d.collected, m); len(d.collected) == requestsCollected || r.Rushes {
		r.choose(d)
	} else {
		r.After(max(r.deadline(m).Sub(r.Now), 0), func() { r.choose(d) })
	}
}

func (r *router) deadline(m *request) mono.Time {
	metres := r.Here().Distance(m.origin.place)
	if r.Site.Place == nil {
		metres = float64(len(m.route)) * r.Site.Range
	}
	return m.origin.time.Add(collectTimeout + time.Duration(metres/floodSpeed*float64(time.Second)))
}

// choose picks a copy at random, and asks its sender to prove that they are neighbours.
func (r *router) choose(d *discovery) {
	if d.chosen != nil {
		return
	}
	d.chosen = d.collected[r.Dice.IntN(len(d.collected))]
	r.After(r.Jitter(rival.Jitter), func() {
		r.Send(d.chosen.route.Last(), &detection{kindSolicitation, d.chosen.serial(), r.stamp()})
	})
}

func (r *router) handleDetection(f rival.Frame, m *detection) {
	switch d := r.discoveries.Find(m.discovery); {
	case !r.inRange(f.From, m.leash):
		r.Drop("leash")
	case f.Kind == kindSolicitation:
		r.Send(f.From, &detection{kindVerification, m.discovery, r.stamp()})
	case d != nil && d.chosen != nil:
		r.relay(d.chosen)
	}
}
