package sender

import (
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/link/linktest"
	"castor/internal/merkle"
	"castor/internal/route"
	"castor/internal/wire"
)

// stubLinks keeps the PKTs that it is given.
type stubLinks struct {
	*linktest.Table
	t    *testing.T
	sent []wire.PKT
}

func (l *stubLinks) Send(now mono.Time, _ *link.Neighbor, head, payload []byte) {
	l.Broadcast(now, head, payload)
}

func (l *stubLinks) Broadcast(_ mono.Time, head, payload []byte) {
	var p wire.PKT
	if err := p.Parse(slices.Concat(head, payload)); err != nil {
		l.t.Fatal(err)
	}
	if p.Full {
		p.Flow = merkle.FlowID(&p.Header)
	}
	l.sent = append(l.sent, p)
}

// The stubs embed nil interfaces, so that a call which a source has no cause to make panics.
type stubStrategy struct {
	route.Strategy
	hop *link.Neighbor
}

func (s stubStrategy) NewSource(*route.Flow) route.Source {
	return &stubRoute{hop: route.NextHop{Link: s.hop}, timeout: timeout, progress: route.Progress{AlarmedAt: mono.LongAgo}}
}

// stubRoute sends everything to one hop, and learns nothing: tests set what it says.
type stubRoute struct {
	route.Source
	hop      route.NextHop
	flags    wire.Flags
	timeout  time.Duration
	progress route.Progress
	// attempts records what it was asked.
	attempts []route.Attempt
	closed   bool
}

func (r *stubRoute) Plan(_ mono.Time, a route.Attempt) route.Plan {
	r.attempts = append(r.attempts, a)
	return route.Plan{Flags: r.flags}
}

func (r *stubRoute) Launch(_ mono.Time, p *route.PKT, _ route.Plan) route.Decision {
	return route.Decision{Broadcast: p.IsFlood(), Hops: []route.Hop{&r.hop}, Timeout: r.timeout}
}

func (r *stubRoute) Progress() route.Progress                     { return r.progress }
func (r *stubRoute) Close()                                       { r.closed = true }
func (*stubRoute) Credits(*route.PKT, *link.Neighbor, bool) bool  { return true }
func (*stubRoute) Escorts(mono.Time, *route.PKT) []*link.Neighbor { return nil }
func (*stubRoute) Acknowledged(mono.Time, *route.PKT, route.ACK)  {}
func (*stubRoute) TimedOut(mono.Time, *route.PKT, *route.Unicast) {}
func (*stubRoute) Lost(mono.Time, *route.PKT)                     {}
