package node_test

import (
	"fmt"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// rig takes over the nodes of a star whose routes are set up, and moves their
// frames without allocating. It times each node.
type rig struct {
	now      mono.Time
	hub      *station
	stations []*station // the hub first
	byMAC    map[wire.MAC]*station
	flows    []rigFlow
	turn     int
}

type rigFlow struct {
	from   *station
	packet []byte
}

type station struct {
	rig  *rig
	node *node.Node
	// inbox holds frames end to end, and ends says where each stops.
	inbox    []byte
	ends     []int
	due      mono.Time
	received int
	busy     time.Duration
}

func (s *station) Event(node.Event) {}
func (s *station) Packet([]byte)    { s.received++ }

func (s *station) Frame(_ wire.Port, frame []byte) {
	to := s.rig.byMAC[wire.MAC(frame)]
	switch {
	case to != nil:
		to.hear(frame)
	case s != s.rig.hub:
		s.rig.hub.hear(frame)
	default:
		for _, leaf := range s.rig.stations[1:] {
			leaf.hear(frame)
		}
	}
}

func (s *station) hear(frame []byte) {
	s.inbox = append(s.inbox, frame...)
	s.ends = append(s.ends, len(s.inbox))
}

// step hands the node its frames, and then packet as often as asked.
//
//nolint:forbidigo // the benchmark reads the clock, and the node does not
func (s *station) step(packet []byte, times int) {
	began, start := time.Now(), 0
	for _, end := range s.ends {
		s.node.HandleFrame(s.rig.now, 0, s.inbox[start:end])
		start = end
	}
	s.inbox, s.ends = s.inbox[:0], s.ends[:0]
	for range times {
		s.node.HandlePacket(s.rig.now, packet)
	}
	s.due = s.node.Advance(s.rig.now)
	s.busy += time.Since(began)
}

// newRig returns a star with flows from leaf to leaf, all of which have delivered.
func newRig(tb testing.TB, leaves, flows, size int, aes func(station int) bool) *rig {
	tb.Helper()
	r, hosts := &rig{byMAC: map[wire.MAC]*station{}}, nodetest.New(tb)
	for i := range 1 + leaves {
		host, s := hosts.Host(fmt.Sprint("n", i)), &station{rig: r}
		host.Config.HardwareAES = aes(i)
		var err error
		if s.node, err = node.New(r.now, host.Config, s); err != nil {
			tb.Fatal(err)
		}
		s.node.SetPort(r.now, 0, host.MAC, host.MTU)
		r.stations, r.byMAC[host.MAC] = append(r.stations, s), s
	}
	r.hub = r.stations[0]
	r.pass(10 * time.Second)
	for i := range flows {
		from, to := 1+i%leaves, 1+(i+1+i/leaves)%leaves
		packet := nodetest.Packet(hosts.Hosts()[from].IPv4(), hosts.Hosts()[to].IPv4(), 0, size)
		r.flows = append(r.flows, rigFlow{r.stations[from], packet})
		r.stations[from].step(packet, 1)
		r.pass(100 * time.Millisecond)
	}
	r.pass(5 * time.Second)
	if got := r.delivered(); got != flows {
		tb.Fatalf("%d of %d flows deliver", got, flows)
	}
	return r
}

// pass lets time pass, in which frames take none.
func (r *rig) pass(d time.Duration) {
	for end := r.now.Add(d); ; {
		next := end
		for _, s := range r.stations {
			if len(s.ends) > 0 || s.due <= r.now {
				s.step(nil, 0)
				next = r.now
			}
			next = min(next, s.due)
		}
		if r.now == end && r.quiet() {
			return
		}
		r.now = max(r.now, next)
	}
}

func (r *rig) quiet() bool {
	for _, s := range r.stations {
		if len(s.ends) > 0 {
			return false
		}
	}
	return true
}

// send sends a burst on the next flow, and lets gap pass for each packet.
func (r *rig) send(burst int, gap time.Duration) {
	flow := r.flows[r.turn%len(r.flows)]
	r.turn++
	flow.from.step(flow.packet, burst)
	r.pass(time.Duration(burst) * gap)
}

func (r *rig) delivered() (count int) {
	for _, s := range r.stations {
		count += s.received
	}
	return count
}

func (r *rig) resetMeters() {
	for _, s := range r.stations {
		s.received, s.busy = 0, 0
	}
}
