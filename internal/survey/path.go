package survey

import (
	"net/netip"
	"slices"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// maxHops bounds a path, whatever members claim.
	maxHops = 255
	// Traffic stops at a link if one end has had it so much more lately than the other. While probes get through, only a clear lag counts.
	lag      = 50 * time.Millisecond
	clearLag = time.Second
)

// Trace is the path of this node's flow to another.
type Trace struct {
	Name string
	Addr netip.Addr
	// Hops run from the first hop to the destination, or as far as the traffic is known to get.
	Hops []Hop
	// Reached is set if the destination has acknowledged a probe, in the time RTT. It alone is more than the word of a relay.
	Reached bool
	RTT     time.Duration
	// End says how the known path ends, at the link from From to To. To is nil where there is no such link.
	End      End
	From, To *identity.Certificate
	// Err is why the end is NotFound.
	Err error
}

// Hop is a node on a path, and the link that leads to it.
type Hop struct {
	Certificate *identity.Certificate
	// Delay is the link's round trip, or zero if unknown.
	Delay   time.Duration
	Loss    float64
	Quality wire.Quality
	// AfterGap is set if the link is unknown, as are any nodes since the hop before.
	AfterGap bool
}

// End is a reason why a path is known no further.
type End uint8

// The ends of a path.
const (
	// Arrived is at the destination.
	Arrived End = iota
	// NotFound is for a destination to which there is no flow.
	NotFound
	// NoNextHop is at a node that knows no way on.
	NoNextHop
	// Silent is before a next hop that does not answer its neighbour.
	Silent
	// Released is at a relay that knows no traces, Declined at one that has had too many, and Unreported at one whose report has not come.
	Released
	Declined
	Unreported
	// Loop is before a node that is on the path already.
	Loop
	// PKTsStop is at a link before which there have lately been PKTs, and none after. ACKsStop is the same for ACKs, the other way.
	PKTsStop
	ACKsStop
)

// walk follows the reports from this node. It returns the nodes that it has passed, this one first.
func (tr *tracing) walk() (path []*identity.Certificate, end End) {
	for at := tr.table.cfg.Self.Certificate; ; {
		path = append(path, at)
		r, reported := tr.reports[at.ID]
		switch {
		case !reported || len(path) > maxHops:
			return path, Unreported
		case at.ID == tr.destination.ID:
			return path, Arrived
		case r.next == nil:
			return path, NoNextHop
		case r.Silent:
			return path, Silent
		case slices.ContainsFunc(path, func(c *identity.Certificate) bool { return c.ID == r.next.ID }):
			return path, Loop
		case r.Link.Released:
			return append(path, r.next), Released
		case r.Link.Declined:
			return append(path, r.next), Declined
		}
		at = r.next
	}
}

func (tr *tracing) result() Trace {
	t := Trace{Name: tr.probe.Name, Addr: tr.probe.Addr, Reached: tr.answered}
	if tr.destination == nil {
		t.End, t.Err = NotFound, tr.probe.Err
		return t
	}
	if t.Name = tr.destination.Name; !t.Addr.IsValid() {
		t.Addr = tr.destination.IPv4.Addr()
	}
	path, end := tr.walk()
	if path[len(path)-1].ID == tr.destination.ID {
		end = Arrived // whether it reports or not
	}
	if before, stop := tr.findStop(path, end); stop != Arrived {
		path, end = path[:before+1], stop
	}
	t.End, t.From = end, path[len(path)-1]
	t.To = tr.reports[t.From.ID].next
	for i, c := range path[1:] {
		r := tr.reports[path[i].ID]
		t.Hops = append(t.Hops, Hop{Certificate: c, Delay: r.Delay, Loss: r.Link.Loss, Quality: r.Link.Quality})
	}
	if t.Reached {
		if t.RTT = tr.probe.RTT; end != Arrived {
			t.Hops = append(t.Hops, Hop{Certificate: tr.destination, AfterGap: true})
		}
	}
	return t
}

// findStop returns the place in a path of the node after which traffic stops, or Arrived if it does nowhere.
func (tr *tracing) findStop(path []*identity.Certificate, end End) (before int, _ End) {
	least := lag
	if tr.answered || end == Silent { // there is a better explanation
		least = clearLag
	}
	pkts := func(near, far hopReport) time.Duration {
		return max(far.SinceUnicast-near.SinceUnicast, far.SincePKT-near.SincePKT)
	}
	acks := func(near, far hopReport) time.Duration { return near.SinceACK - far.SinceACK }
	if before, behind := tr.greatest(path, pkts); behind > least {
		return before, PKTsStop
	}
	if before, behind := tr.greatest(path, acks); behind > least && !tr.answered {
		return before, ACKsStop
	}
	return 0, Arrived
}

// greatest returns the link of a path at which a difference between its ends' reports is greatest.
func (tr *tracing) greatest(path []*identity.Certificate, difference func(near, far hopReport) time.Duration) (before int, most time.Duration) {
	for i, c := range path[1:] {
		if far, reported := tr.reports[c.ID]; reported {
			if d := difference(tr.reports[path[i].ID], far); d > most {
				before, most = i, d
			}
		}
	}
	return before, most
}
