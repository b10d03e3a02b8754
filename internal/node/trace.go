package node

import (
	"cmp"

	"castor/internal/route"
	"castor/internal/trust/identity"
)

// Tracer records routing decisions. It must not call the node.
type Tracer interface {
	// Wants is asked before each step is put together, and should be quick.
	Wants(*route.Flow, route.Reason) bool
	Trace(Step)
}

// Step is one line of a flow's story, with the names of its ends, or else their ids.
type Step struct {
	route.Step
	Source, Destination string
}

// namingTracer implements route.Tracer.
type namingTracer struct {
	Tracer
	n *Node
}

func (n *Node) routeTracer(t Tracer) route.Tracer {
	if t == nil {
		return nil
	}
	return namingTracer{t, n}
}

func (t namingTracer) Trace(s route.Step) {
	name := func(id identity.ID) string { return cmp.Or(t.n.nameOf(id), id.String()) }
	step := Step{s, name(s.Flow.Source), "everyone"}
	if !s.Flow.Announces() {
		step.Destination = name(s.Flow.Header.Destination)
	}
	t.Tracer.Trace(step)
}

// nameOf returns "" for a member of which this node has seen no signed PKT, and that is no neighbour.
func (n *Node) nameOf(id identity.ID) string {
	if id == n.own.ID {
		return n.own.Name
	}
	if c := n.limiter.Member(id); c != nil {
		return c.Name
	}
	for _, neighbor := range n.links.Find(id) {
		return neighbor.Certificate.Name
	}
	return ""
}
