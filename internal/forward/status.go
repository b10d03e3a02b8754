package forward

import (
	"bytes"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// FlowStatus describes a flow as this node sees it.
type FlowStatus struct {
	ID                      wire.FlowID
	SourceID, DestinationID identity.ID
	Role                    Role
	// NextHop is the name of the neighbour that got the latest unicast, if any,
	// and Reliability is this flow's estimate of it.
	NextHop     string
	Reliability float64
	// RoundTrip is from this node to the destination and back; zero if unknown.
	RoundTrip time.Duration
	Idle      time.Duration
}

// Flows describes the flows that were used within the given time, ordered by id.
func (r *Router) Flows(now mono.Time, within time.Duration) []FlowStatus {
	var flows []FlowStatus
	add := func(f *flow) {
		if now.Sub(f.used) <= within && !f.announces() {
			flows = append(flows, f.status(now))
		}
	}
	for _, o := range r.own {
		add(&o.flow)
	}
	for f := range r.flows.Values() {
		add(f)
	}
	slices.SortFunc(flows, func(a, b FlowStatus) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	return flows
}

func (f *flow) status(now mono.Time) FlowStatus {
	s := FlowStatus{
		ID: f.id, SourceID: f.source, DestinationID: f.header.Destination, Role: f.role,
		RoundTrip: f.roundTrip.Smoothed(), Idle: now.Sub(f.used),
	}
	if h := f.current; h != nil && !h.neighbor.Gone() {
		s.NextHop, s.Reliability = h.neighbor.Certificate.Name, h.reliability.Value()
	}
	return s
}
