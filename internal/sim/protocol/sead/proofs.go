package sead

import (
	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/protocol/rival"
)

// prover makes and checks the proofs of one node's entries.
type prover interface {
	// own returns the node's entry for itself.
	own(sequence uint32) entry
	// onward returns the node's entry for a target, one hop worse than a neighbour's.
	onward(from rival.Addr, heard entry) entry
	// unreachable returns the entry at infinity, which nobody checks.
	unreachable(heard entry) entry
	authentic(from rival.Addr, e entry) bool
	// length is the number of hashes in every proof.
	length() int
}

// placeholder stands for chapter 6's hash chain, and computes none.
type placeholder struct{ self rival.Addr }

func (p placeholder) own(sequence uint32) entry {
	return entry{target: p.self, sequence: sequence}.at(0)
}

func (placeholder) onward(_ rival.Addr, heard entry) entry { return heard.at(heard.metric + 1) }

func (placeholder) unreachable(heard entry) entry { return heard.at(infinity) }

func (placeholder) authentic(_ rival.Addr, e entry) bool {
	return e.proof[0] == e.at(e.metric).proof[0]
}

func (placeholder) length() int { return 1 }

// at returns the entry at another metric, with what stands for the element of the target's
// hash chain that proves it. Only the target can compute that for a lower metric.
func (e entry) at(metric int) entry {
	e.metric, e.proof = metric, []chain.Hash{chain.Hash(rival.Token(uint64(e.target), uint64(e.sequence), uint64(metric)))}
	return e
}
