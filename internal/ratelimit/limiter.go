// Package ratelimit decides what a node will do for others: which floods it passes on, which
// signatures it checks, which handshakes it answers, and what it keeps in memory meanwhile.
//
// Each neighbour has one Account and each origin one Origin, whatever links or flows they use.
// A Limiter's methods charge those, and answer with a Refusal that says why not.
// docs/limits.md has the rates, and the rules that keep replays and minted identities from
// spending an honest member's share.
package ratelimit

import (
	"time"

	"castor/internal/base/fair"
	"castor/internal/estimator"
	"castor/internal/trust/identity"
)

// Channel is what the limiter knows of the node's links.
type Channel interface {
	// FloodPace returns the airtime of a flood as a share of that at 1 Mbit/s.
	FloodPace() float64
	// Busy reports whether a driver says that the channel is.
	Busy() bool
	// Density counts the neighbours, and OnAir those of them that are reached by radio.
	Density() estimator.Density
	OnAir() estimator.Density
}

// Limiter is one node's budgets.
type Limiter struct {
	self    *identity.Keyring
	channel Channel
	// policy is base, at the radio's pace when a flood last passed.
	policy, base Policy
	pace         float64

	origins origins
	pools   [numPools]fair.Quota
	// own stands in for a neighbour's account where this node is the source.
	own Account

	congestion congestion
	floods     floodBudgets
	ownFloods  ownBudgets
	repairs    repairBudgets
	bulk       bulkBudgets
	rollCalls  Shared
	traces     Shared
	signers    [numSignings]signers
	// repeatedHandshakes is the budget of MayRepeatHandshake.
	repeatedHandshakes Shared
}

// NewLimiter returns a limiter with every budget full.
func NewLimiter(self *identity.Keyring, policy Policy, channel Channel) *Limiter {
	l := &Limiter{self: self, channel: channel, policy: policy, base: policy, pace: 1, origins: newOrigins()}
	for pool, places := range poolSizes {
		l.pools[pool] = fair.NewQuota(places)
	}
	return l
}

// Own returns the account to which this node's own PKTs are charged.
func (l *Limiter) Own() *Account { return &l.own }

// leastPace keeps a fast radio from lifting the limits that also bound processor time.
const leastPace = 1.0 / 8

// Repace fits the policy to the radio's rate. Its limits on broadcasts are shares of
// the channel, stated for 1 Mbit/s, so a faster radio may broadcast more often.
func (l *Limiter) Repace() {
	if !l.base.Paced {
		return
	}
	pace := max(l.channel.FloodPace(), leastPace)
	if pace == l.pace {
		return
	}
	l.pace, l.policy = pace, l.base
	p := &l.policy
	origin := &p.Floods.Origin
	for _, d := range []*time.Duration{&p.FloodSpacing, &p.Bystander.Every, &p.Air.Every, &p.NodeRepairs.Every, &origin.Fastest, &origin.Initial, &origin.Slowest} {
		*d = l.Paced(*d)
	}
}

// Paced returns how long something takes on this node's radio that takes d at 1 Mbit/s.
func (l *Limiter) Paced(d time.Duration) time.Duration { return time.Duration(l.pace * float64(d)) }
