package rival

import (
	"slices"
	"time"

	"castor/internal/base/mono"
)

// A node holds so many packets for so long while it looks for routes.
const (
	maxHeld = 50
	maxHold = 30 * time.Second
)

// Jitter is the longest wait before a node passes on a request for a route.
const Jitter = 10 * time.Millisecond

// Backoff returns first, doubled for each attempt after attempt 0, up to most.
func Backoff(attempt int, first, most time.Duration) time.Duration {
	return min(first<<min(attempt, 16), most)
}

// Searches holds packets, and asks for their routes until those are found.
type Searches struct {
	node    *Node
	ask     func(target Addr, attempt int) (wait time.Duration)
	held    []heldPacket
	running map[Addr]*search
}

type heldPacket struct {
	Packet
	since mono.Time
}

type search struct{ attempt int }

// NewSearches takes the function that sends one request and says how long to wait for its answer.
func NewSearches(n *Node, ask func(target Addr, attempt int) (wait time.Duration)) *Searches {
	return &Searches{node: n, ask: ask, running: map[Addr]*search{}}
}

// Hold keeps a packet, in place of the oldest if need be, and looks for its destination.
func (s *Searches) Hold(p Packet) {
	if len(s.held) == maxHeld {
		s.node.Drop("buffer_full")
		s.held = slices.Delete(s.held, 0, 1)
	}
	s.held = append(s.held, heldPacket{p, s.node.Now})
	if target := p.Destination(); !s.Running(target) {
		s.running[target] = new(search)
		s.try(target, s.running[target])
	}
}

// Running reports whether a target is being looked for.
func (s *Searches) Running(target Addr) bool { return s.running[target] != nil }

// End stops a search, and returns the packets that waited for it.
func (s *Searches) End(target Addr) (packets []Packet) {
	if !s.Running(target) {
		return nil
	}
	delete(s.running, target)
	s.held = slices.DeleteFunc(s.held, func(h heldPacket) bool {
		if h.Destination() == target {
			packets = append(packets, h.Packet)
		}
		return h.Destination() == target
	})
	return packets
}

func (s *Searches) try(target Addr, this *search) {
	s.node.After(s.ask(target, this.attempt), func() {
		if s.running[target] != this {
			return
		}
		for len(s.held) > 0 && s.node.Now.Sub(s.held[0].since) > maxHold {
			s.node.Drop("no_route")
			s.held = s.held[1:]
		}
		if !slices.ContainsFunc(s.held, func(h heldPacket) bool { return h.Destination() == target }) {
			delete(s.running, target)
			return
		}
		this.attempt++
		s.try(target, this)
	})
}
