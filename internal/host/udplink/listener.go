package udplink

import (
	"cmp"
	"hash/maphash"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/udpsock"
	"castor/internal/ratelimit"
)

// maxPending bounds the handshakes that have been answered, and await the dialer's first sealed datagram.
const maxPending = 128

// These bound the initiations that are answered, in all and for each site. Only those with the mesh's tag count.
var (
	answerRate     = ratelimit.Rate{Every: 20 * time.Millisecond, Burst: MaxAccepted}
	siteAnswerRate = ratelimit.Rate{Every: 200 * time.Millisecond, Burst: 16}
	siteSeed       = maphash.MakeSeed()
)

// listener answers those who dial this node.
type listener struct {
	endpoint
	// port is zero if the node does not listen.
	port uint16
	cost time.Duration

	answered Answered
	onAnswer func()
	// pending is oldest first.
	pending []pending
	answers ratelimit.Bucket
	// Sites share these by a hash.
	siteAnswers [64]ratelimit.Bucket
}

type pending struct {
	*channel
	expires mono.Time
}

// siteOf returns what one household or one phone has: an IPv4 address, or an IPv6 network.
func siteOf(p udpsock.Path) netip.Prefix {
	site, _ := p.Remote.Addr().Prefix(min(p.Remote.Addr().BitLen(), 64)) // the length is within the address's
	return site
}

// Listen accepts tunnels on a port, or on none for zero. A cost of zero leaves it to each dialer.
// Tunnels stay open unless the port changes.
func (h *Hub) Listen(now mono.Time, port uint16, cost time.Duration) {
	l := &h.listener
	for t := range h.allTunnels {
		if t.peer == nil && port == l.port {
			h.core.SetPortCost(now, t.port, cost)
		} else if t.peer == nil {
			h.closeTunnel(now, t, "its port is no longer listened on")
		}
	}
	if port != l.port {
		h.closeEndpoint(&l.endpoint)
		l.pending = nil
	}
	l.port, l.cost = port, cost
	h.advanceListener(now)
}

func (h *Hub) advanceListener(now mono.Time) {
	l := &h.listener
	if l.port != 0 {
		h.keepOpen(now, &l.endpoint, l.port)
	}
	if l.pending = slices.DeleteFunc(l.pending, func(p pending) bool { return now >= p.expires }); len(l.pending) > 0 {
		h.wakeAt(l.pending[0].expires)
	}
}

func (l *listener) findPending(local index) int {
	return slices.IndexFunc(l.pending, func(p pending) bool { return p.local == local })
}

func (l *listener) admit(now mono.Time, from udpsock.Path) bool {
	site := &l.siteAnswers[maphash.Comparable(siteSeed, siteOf(from))%uint64(len(l.siteAnswers))]
	return site.Take(now, siteAnswerRate, 1) && l.answers.Take(now, answerRate, 1)
}

// receiveInitiation takes one that has the mesh's tag.
func (h *Hub) receiveInitiation(now mono.Time, from udpsock.Path, datagram []byte) {
	l, back := &h.listener, h.underlay.pathTo(from)
	switch {
	case h.recognizeOwn(datagram):
		return
	case l.answered.has(datagram):
		h.drops.Replayed++
		return
	case !back.Remote.IsValid():
		h.drops.ThroughMesh++
		return
	case !l.admit(now, from):
		h.drops.OverLimit++
		return
	}
	c, response := h.handshaker.respond(datagram, h.newIndex())
	if c == nil {
		h.drops.Unauthentic++
		return
	}
	l.answered.add(datagram)
	l.onAnswer()
	if len(l.pending) == maxPending {
		l.pending = slices.Delete(l.pending, 0, 1)
	}
	l.pending = append(l.pending, pending{c, now.Add(maxDialGap)})
	h.wakeAt(l.pending[0].expires)
	l.socket.Send(back, response)
}

// accept opens the tunnel of a pending handshake, whose dialer has now shown that it has the keys. It returns nil if there is no room.
func (h *Hub) accept(now mono.Time, c *channel, from udpsock.Path) *tunnel {
	l := &h.listener
	l.pending = slices.DeleteFunc(l.pending, func(p pending) bool { return p.channel == c })
	t := &tunnel{channel: c, endpoint: &l.endpoint, arrival: from}
	if !h.makeRoom(now, siteOf(from)) {
		h.drops.OverLimit++
		t.path = h.underlay.pathTo(from)
		h.send(t, contentClose, nil)
		return nil
	}
	h.openTunnel(now, t, l.cost)
	return t
}

// makeRoom frees a place at a full listener: that of a tunnel that has had its time to find a neighbour, or any if
// a site has more than the newcomer's would. So no site can keep another out. A tunnel without a neighbour always goes first.
func (h *Hub) makeRoom(now mono.Time, newcomer netip.Prefix) bool {
	held, count := map[netip.Prefix]int{}, 0
	var vacant, crowded *tunnel
	for t := range h.allTunnels {
		if t.peer != nil {
			continue
		}
		site := siteOf(t.arrival)
		held[site]++
		if count++; crowded == nil || held[site] >= held[siteOf(crowded.arrival)] {
			crowded = t
		}
		if t.vacantSince != mono.Never && (vacant == nil || t.vacantSince < vacant.vacantSince) {
			vacant = t
		}
	}
	switch {
	case count < MaxAccepted:
	case vacant != nil && now.Sub(vacant.vacantSince) >= answerWithin, held[siteOf(crowded.arrival)] > held[newcomer]+1:
		h.closeTunnel(now, cmp.Or(vacant, crowded), "the listener is full")
	default:
		return false
	}
	return true
}
