package adaptive

import (
	"maps"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/route"
)

// A timeout alone accuses nobody: every relay before a fault sees it, and an honest one may have lost its way on. A relay
// that drops traffic contradicts itself: it brings the ACK of a broadcast, which shows that it has a way, and then
// loses the unicast that follows. The relay before it may seem to as well, if that has no other way. This is only shown to the operator. No route goes by it.
const (
	// An ACK for a broadcast shows a way for vouchFor.
	vouchFor = 5 * time.Second
	// Contradictions within contradictionGap count as one, since a route that is changing causes several.
	contradictionGap = 3 * time.Second
	// A relay is accused by so many contradictions with no delivery between them, and for accuseFor after the latest.
	accusingContradictions = 3
	accuseFor              = 5 * time.Minute
)

// vouch is a hop's latest first ACK for a broadcast. A later one may be the mere repeat of another's.
type vouch struct {
	until   mono.Time
	byFlood bool
}

// dropping holds the contradictions of each neighbour since it last delivered a unicast as a relay.
type dropping map[*ratelimit.Account]contradictions

type contradictions struct {
	count    int
	latestAt mono.Time
}

// noteLoss takes a round of timeouts of a relay.
func (f *flow) noteLoss(now mono.Time, p *route.PKT, h *hop) {
	// A relay that can answer a local repair could have made one. A flood's way may be too long for that, so it needs a rival that has delivered.
	vouched := now < h.vouch.until && (!h.vouch.byFlood || p.Acked)
	if h.vouch = (vouch{}); !vouched || !h.Link.Usable(now) || h.Link.MissesBroadcasts() || f.Limiter.Congested(now) {
		return
	}
	if c, known := f.dropping[h.Link.Account]; known && now.Sub(c.latestAt) < contradictionGap {
		return
	}
	maps.DeleteFunc(f.dropping, func(a *ratelimit.Account, c contradictions) bool {
		return a.Closed() || now.Sub(c.latestAt) > accuseFor
	})
	f.dropping[h.Link.Account] = contradictions{f.dropping[h.Link.Account].count + 1, now}
}

// noteDelivery takes the ACK of a unicast to a relay.
func (f *flow) noteDelivery(h *hop) {
	h.vouch = vouch{}
	delete(f.dropping, h.Link.Account)
}

func (s *strategy) Drops(now mono.Time, n *link.Neighbor) bool {
	c := s.dropping[n.Account]
	return c.count >= accusingContradictions && now.Sub(c.latestAt) <= accuseFor
}
