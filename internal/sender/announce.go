package sender

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// IdleLife is how long a source may leave a flow unused, and still come back to it. It is
// well below the time for which relays remember the numbers that the flow has used.
const IdleLife = 10 * time.Minute

// Announce floods a payload to every node, if this node's allowance permits.
func (s *Sender) Announce(now mono.Time, payload []byte, thorough bool) bool {
	f, p := s.announcements(now), wire.PKT{Flags: wire.Flood, Payload: payload}
	if s.limiter.AdmitOwnFlood(now, &f.forwarding.Account, ratelimit.Announcement) != ratelimit.Admitted {
		return false
	}
	if thorough {
		p.Flags |= wire.Thorough
	}
	s.limiter.ChargeOwnFlood(now, &f.forwarding.Account, ratelimit.FloodCost(&p))
	s.announce(now, f, &p)
	return true
}

// AnnounceBulk floods a payload that holds a program's packet, if the allowance for those permits.
func (s *Sender) AnnounceBulk(now mono.Time, payload []byte, hasOtherWay bool) bool {
	f, p := s.announcements(now), wire.PKT{Flags: wire.Flood | wire.Bulk, Payload: payload}
	if s.limiter.AdmitOwnBulk(now, ratelimit.FloodCost(&p), hasOtherWay) != ratelimit.Admitted {
		return false
	}
	s.announce(now, f, &p)
	return true
}

func (s *Sender) announce(now mono.Time, f *Flow, p *wire.PKT) {
	s.number(now, f, p, true)
	s.sign(p)
	s.router.Announce(now, f.forwarding, p)
}

// announcements returns this node's flow to everyone.
func (s *Sender) announcements(now mono.Time) *Flow {
	if s.everyone == nil || now.Sub(s.announcedAt) > IdleLife {
		if s.everyone != nil {
			s.Close(s.everyone)
		}
		s.everyone = s.Open(wire.Everyone, nil)
	}
	s.announcedAt = now
	return s.everyone
}
