package sender

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// A tree vouches for a PKT's id, but not for its payload, so an attacker can crowd the PKT out
// at a relay with corrupt twins. A signed PKT has no twins, but is larger and slower. So a flow
// signs only on evidence, and the stronger that is, the more signatures it gets.
type form uint8

const (
	// inTrees is the usual form.
	inTrees form = iota
	// alarmed lasts for Policy.SignFor after a relay reports a twin. Anyone can cause that, so a few PKTs are signed.
	alarmed
	// troubled lasts as long after only signed PKTs have got through, and most are signed. An attacker
	// can drop the alarm, so a failing flow's retransmissions always count as troubled.
	troubled
)

// Only signed PKTs get through if signedWins retransmissions in a row have, or vainFloods floods.
const (
	signedWins = 3
	vainFloods = 6
)

// signing decides which of a flow's PKTs are signed.
type signing struct {
	wins int
	// wonAt is the time of the latest.
	wonAt         mono.Time
	troubledUntil mono.Time
}

// acknowledged takes a PKT's first ACK.
func (s *signing) acknowledged(now mono.Time, p *route.PKT, w *waiting, progress route.Progress, signFor time.Duration) {
	switch {
	case p.IsScout():
	case p.IsFlood():
		if progress.VainFloods >= vainFloods {
			s.troubledUntil = now.Add(signFor)
		}
	case w.attempt == 0 || !p.Ref.Seq.Signed():
		s.wins = 0
	case now >= s.troubledUntil && w.firstAt >= s.wonAt: // all that were in flight when an outage ended count as one
		if s.wins, s.wonAt = s.wins+1, now; s.wins >= signedWins {
			s.troubledUntil = now.Add(signFor)
		}
	}
}

func (s *signing) form(now mono.Time, retransmission bool, progress route.Progress, policy *Policy) form {
	switch {
	case policy.SignFor == 0:
	case policy.SignInTrouble && (now < s.troubledUntil || retransmission && progress.Failing):
		return troubled
	case now.Sub(progress.AlarmedAt) < policy.SignFor:
		return alarmed
	}
	return inTrees
}

// signs reports whether to sign a PKT that a tree could vouch for.
func (s *Sender) signs(now mono.Time, f *Flow, w waiting) bool {
	switch f.signing.form(now, w.attempt > 0, f.route.Progress(), &s.policy) {
	case alarmed:
		return s.limiter.MaySign(now, &f.forwarding.Account, ratelimit.OnAlarm)
	case troubled:
		return s.limiter.MaySign(now, &f.forwarding.Account, ratelimit.InTrouble)
	default:
		return false
	}
}

func (s *Sender) sign(p *wire.PKT) {
	if p.Seq.Signed() {
		s.signed = p.AppendSigned(s.signed[:0])
		p.Signature = s.self.Key.Sign(identity.ForPKT, s.signed)
	}
}
