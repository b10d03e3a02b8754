package published

import (
	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/sim/protocol/rival"
)

// neighbor lasts for as long as the node is heard. One that comes back after its timeout is a new one.
type neighbor struct {
	addr    rival.Addr
	heardAt mono.Time
	// One of these limits the broadcasts that it causes.
	bucket    leakyBucket
	allowance ratelimit.Allowance
}

func (r *router) heard(addr rival.Addr) *neighbor {
	n := r.neighbors[addr]
	if n == nil || r.gone(n) {
		n = &neighbor{addr: addr, bucket: newLeakyBucket()}
		r.neighbors[addr] = n
	}
	n.heardAt = r.Now
	return n
}

func (r *router) gone(n *neighbor) bool {
	return r.Beacon.Duration > 0 && r.Now.Sub(n.heardAt) > r.NeighborTimeout.Duration
}

// tags returns the bytes that authenticate a broadcast. The report counts none.
func (r *router) tags() (size padding) {
	if r.BroadcastTag == 0 {
		return 0
	}
	for _, n := range r.neighbors {
		if !r.gone(n) {
			size += padding(r.BroadcastTag)
		}
	}
	return size
}
