package forward

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/base/smallsort"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// FlowStatus describes a flow as this node sees it.
type FlowStatus struct {
	ID                      wire.FlowID
	SourceID, DestinationID identity.ID
	Role                    route.Role
	// NextHop is the name of the neighbour that got the latest unicast, if any,
	// and Reliability is this flow's estimate of it.
	NextHop     string
	Reliability float64
	// RoundTrip is from this node to the destination and back; zero if unknown.
	RoundTrip time.Duration
	Idle      time.Duration
}

func (all *flows) list() []*Flow {
	return slices.AppendSeq(slices.Collect(maps.Values(all.own)), all.others.Values())
}

// Flows describes the flows that were used within the given time, ordered by id.
func (r *Router) Flows(now mono.Time, within time.Duration) (flows []FlowStatus) {
	for _, f := range r.flows.list() {
		if now.Sub(f.used) > within || f.Announces() {
			continue
		}
		way := f.Route.Status()
		s := FlowStatus{ID: f.ID, SourceID: f.Source, DestinationID: f.Header.Destination, Role: f.Role, RoundTrip: way.RoundTrip, Idle: now.Sub(f.used)}
		if h := way.Current; h != nil && !h.Link.Gone() {
			s.NextHop, s.Reliability = h.Link.Certificate.Name, h.Reliability.Value()
		}
		flows = append(flows, s)
	}
	smallsort.Sort(flows, func(a, b FlowStatus) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	return flows
}

// Usage lists the router's tables. Of those that each flow has, it gives the fullest.
// It counts what is there, and does not ask the quotas that should bound it.
func (r *Router) Usage() []fair.Usage {
	var kibibytes, trees, hops, flowRecords, delayed, parked int
	for _, f := range r.flows.list() {
		trees, hops, flowRecords = max(trees, len(f.trees)), max(hops, f.Route.Status().Hops), max(flowRecords, f.records)
		if f.Role != route.AtSource {
			kibibytes += f.weight()
		}
	}
	for _, rec := range r.records.byRef {
		if rec.delayed != nil {
			delayed++
		}
	}
	for _, w := range r.parked {
		parked += len(w.messages)
	}
	return []fair.Usage{
		{Name: "flow_kib", Used: kibibytes, Limit: maxFlowKiB},
		{Name: "flow_trees", Used: trees, Limit: maxTrees},
		{Name: "flow_hops", Used: hops, Limit: route.MaxHops},
		{Name: "flow_pkts", Used: flowRecords, Limit: maxFlowRecords},
		{Name: "pkts", Used: len(r.records.byRef), Limit: ratelimit.Records.Size()},
		{Name: "delayed_pkts", Used: delayed, Limit: ratelimit.Delayed.Size()},
		{Name: "parked_pkts", Used: parked, Limit: ratelimit.Parked.Size()},
	}
}
