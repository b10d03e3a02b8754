package udplink

import (
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// A tunnel is closed when it has had no neighbour for vacancyLimit. Its far end may be a former member.
const vacancyLimit = 20 * time.Second

// These bound the link handshakes that come through one tunnel, and through all. The core's own
// bound is higher, so nobody far away can keep a node from linking with those in radio range.
var (
	tunnelOpenRate = ratelimit.Rate{Every: time.Second, Burst: 4}
	openRate       = ratelimit.Rate{Every: 100 * time.Millisecond, Burst: 32}
)

// occupant is the one member that a tunnel may lead to.
type occupant struct {
	// member is its address in the mesh, once it has been a neighbour. crowded is set if another has been too.
	member  netip.Addr
	crowded bool
	// vacantSince is when the port was last left without a neighbour, or mono.Never while it has one.
	vacantSince mono.Time
	opens       ratelimit.Bucket
}

// SetNeighbor says that the core has gained or lost a neighbour on a port. It does not call the core.
func (h *Hub) SetNeighbor(now mono.Time, port wire.Port, member netip.Addr, present bool) {
	t := h.tunnelAt(port)
	switch {
	case t == nil:
	case !present:
		t.vacantSince = now
		h.wakeAt(now.Add(vacancyLimit))
	case t.member.IsValid() && t.member != member:
		t.crowded = true
		h.wakeAt(now)
	default:
		if t.member, t.vacantSince = member, mono.Never; t.peer != nil {
			t.peer.succeed()
		}
	}
}

// admits reports whether the core may have a frame.
func (h *Hub) admits(now mono.Time, t *tunnel, frame []byte) bool {
	f, err := wire.ParseFrame(frame)
	return err != nil || f.Kind != wire.KindOpen || t.opens.Take(now, tunnelOpenRate, 1) && h.opens.Take(now, openRate, 1)
}
