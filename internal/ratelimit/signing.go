package ratelimit

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
)

// Signing is a cause for signing a PKT that a tree could vouch for. Each has its own budget.
type Signing uint8

// The causes.
const (
	// OnAlarm can be brought about by anyone who overhears a PKT, so it gets no more
	// than relays keep in reserve for a source.
	OnAlarm Signing = iota
	// InTrouble gets well within what a relay checks for one neighbour.
	InTrouble
	numSignings
)

var signingRates = [numSignings]Rate{OnAlarm: originReserve, InTrouble: {Every: 10 * time.Millisecond, Burst: 32}}

// signerLife is how long a flow keeps its share after it last wanted a signature.
const signerLife = 2 * time.Second

type signers []signer

type signer struct {
	flow       *FlowAccount
	wanted     mono.Time
	signatures Bucket
}

// MaySign spends one of a flow's signatures. The flows that want any have equal shares, since others
// can make one sign, and must not thereby starve the rest. Of more flows than the burst, the senior have a share.
func (l *Limiter) MaySign(now mono.Time, flow *FlowAccount, cause Signing) bool {
	all, rate := &l.signers[cause], signingRates[cause]
	*all = slices.DeleteFunc(*all, func(s signer) bool { return now.Sub(s.wanted) > signerLife })
	i := slices.IndexFunc(*all, func(s signer) bool { return s.flow == flow })
	switch {
	case i >= 0:
	case len(*all) < rate.Burst:
		i, *all = len(*all), append(*all, signer{})
	default:
		i = slices.Index(*all, slices.MaxFunc(*all, func(a, b signer) int { return cmp.Compare(a.flow.Rank, b.flow.Rank) }))
		if (*all)[i].flow.Rank <= flow.Rank {
			return false
		}
	}
	s, count := &(*all)[i], len(*all)
	s.flow, s.wanted = flow, now
	return s.signatures.Take(now, Rate{Every: rate.Every * time.Duration(count), Burst: rate.Burst / count}, 1)
}

// handshakeRepeats is half of what a relay checks for one neighbour.
var handshakeRepeats = Rate{Every: 10 * time.Millisecond, Burst: 128}

// MayRepeatHandshake admits the retransmission of a handshake message. Those are all signed, and others can provoke them by
// asking for this node and then not answering. Without a bound they would make its relays refuse its other signed PKTs.
func (l *Limiter) MayRepeatHandshake(now mono.Time, flow *FlowAccount) bool {
	return l.repeatedHandshakes.TakeAs(now, handshakeRepeats, flow.Rank, 1)
}
