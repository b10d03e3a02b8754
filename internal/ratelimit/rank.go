package ratelimit

import (
	"math"

	"castor/internal/base/mono"
)

// Rank orders those who draw on one budget. A lower rank is senior.
type Rank uint32

// The two most junior ranks.
const (
	// Newcomer is the rank of all who have none of their own.
	Newcomer Rank = math.MaxUint32 - 1
	// Last is the rank of what may be a replay.
	Last Rank = math.MaxUint32
)

// Precedence keeps juniors from using up a budget that seniors need. Anyone may empty
// the bucket, but a senior may then overdraw it by what juniors have lately taken, and
// the debt shuts those juniors out. The long-run rate stays the bucket's, however many
// identities there are.
type Precedence struct {
	// takers holds who took each of the latest tokens.
	takers [64]Rank
	next   int
}

// Overdraft returns how many tokens a rank may take from an empty bucket.
func (p *Precedence) Overdraft(rank Rank, most int) (tokens int) {
	for _, taker := range p.takers {
		if taker > rank {
			tokens++
		}
	}
	return min(tokens, most)
}

// Note records a request for n tokens, and returns granted. A refusal cancels the overdraft
// of the claimant's juniors, so that they can't take turns at keeping that spent too.
func (p *Precedence) Note(rank Rank, n int, granted bool) bool {
	if granted {
		for range n {
			p.takers[p.next], p.next = rank, (p.next+1)%len(p.takers)
		}
	} else if rank != Last {
		for i, taker := range p.takers {
			p.takers[i] = min(taker, rank+1)
		}
	}
	return granted
}

// Shared is a bucket with a Precedence, and an overdraft of up to half its burst.
type Shared struct {
	Bucket
	precedence Precedence
}

// TakeAs spends n tokens, if a claimant of that rank may have them.
func (s *Shared) TakeAs(now mono.Time, rate Rate, rank Rank, n int) bool {
	rate.Burst += s.precedence.Overdraft(rank, rate.Burst/2)
	return s.precedence.Note(rank, n, s.Take(now, rate, n))
}

// SharedAllowance is an Allowance with a Precedence.
type SharedAllowance struct {
	Allowance
	precedence Precedence
}

// TakeAs admits one flood. The last spare tokens, and an overdraft, are for seniors.
func (s *SharedAllowance) TakeAs(now mono.Time, r Range, rank Rank, spare, overdraft int) bool {
	return s.precedence.Note(rank, 1, s.Take(now, r, spare-s.precedence.Overdraft(rank, spare+overdraft)))
}
