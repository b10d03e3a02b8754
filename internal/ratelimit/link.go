package ratelimit

import (
	"time"

	"castor/internal/base/mono"
)

// LinkWork is a kind of work that one neighbour causes without any PKT.
type LinkWork uint8

// The kinds of such work.
const (
	SignedBroadcast LinkWork = iota
	RevocationSent
	RevocationVerified
	SummaryAnswered
	CallVerified
	OrderSummaryAnswered
	OrderVerified
	PagesSent
	numLinkWork
)

var linkRates = [numLinkWork]Rate{
	SignedBroadcast:    {Every: 5 * time.Millisecond, Burst: 100},
	RevocationSent:     {Every: 10 * time.Millisecond, Burst: 128},
	RevocationVerified: {Every: 10 * time.Millisecond, Burst: 256},
	SummaryAnswered:    {Every: 125 * time.Millisecond, Burst: 8},
	CallVerified:       {Every: 100 * time.Millisecond, Burst: 64},

	OrderSummaryAnswered: {Every: 100 * time.Millisecond, Burst: 16},
	OrderVerified:        {Every: 250 * time.Millisecond, Burst: 8},
	PagesSent:            {Every: 100 * time.Millisecond, Burst: 4},
}

type linkBudgets [numLinkWork]Bucket

// Rate returns the bound on the work.
func (w LinkWork) Rate() Rate { return linkRates[w] }

// Admit charges the neighbour for one piece of work, if it can pay.
func (a *Account) Admit(now mono.Time, work LinkWork) bool {
	return a.link[work].Take(now, work.Rate(), 1)
}

// LinkHandshakes bounds one step of the handshakes with stations that have no account yet.
type LinkHandshakes struct{ bucket Bucket }

// LinkHandshakeRate is that bound.
var LinkHandshakeRate = Rate{Every: 20 * time.Millisecond, Burst: 128}

// Admit charges for one handshake, if there is room.
func (h *LinkHandshakes) Admit(now mono.Time) bool { return h.bucket.Take(now, LinkHandshakeRate, 1) }
