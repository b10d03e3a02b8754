package sead

import (
	"slices"

	"castor/internal/sim/network"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/protocol/rival"
)

// segmentLength is the root of infinity, which makes a skipchain's two kinds of step equally many.
const segmentLength = 8

// Chained is SEAD with chains that are computed, and the options of the thesis's chapter 8.
type Chained struct {
	Protocol
	// HashTrees keep a node from passing a metric on unchanged.
	HashTrees bool
	// Rooted bounds the work that a false sequence number causes.
	Rooted bool
	// Skipchains bound the work that a false metric causes.
	Skipchains bool
}

// On implements network.Privileged. It hands out the chains' public values, as the thesis assumes that someone does.
func (c Chained) On(n *network.Network) protocol.Protocol {
	var step chain.Step = chain.Plain{}
	if c.HashTrees {
		step = chain.HashTree{Nodes: n.Scenario.Nodes}
	}
	c.keys = &keys{chain: chain.Straight{Step: step, Length: infinity}, newSeries: chain.NewLinked, made: map[seriesID]chain.Series{}}
	if c.Skipchains {
		c.keys.chain = chain.Skip{Segment: chain.Straight{Step: step, Length: segmentLength}, Segments: infinity / segmentLength}
	}
	if c.Rooted {
		c.keys.newSeries = chain.NewRooted
	}
	return c.Protocol
}

// seriesID names one of a node's series. As one runs out, the next is handed out like the first.
type seriesID struct {
	owner      rival.Addr
	generation uint32
}

func locate(e entry) (_ seriesID, index int) {
	return seriesID{e.target, e.sequence / chain.Sequences}, int(e.sequence % chain.Sequences)
}

// keys holds the chains of all nodes in one run. A node reads only its own heads.
type keys struct {
	chain     chain.Chain
	newSeries func(c chain.Chain, secret chain.Hash) chain.Series
	made      map[seriesID]chain.Series
}

func (k *keys) series(id seriesID) chain.Series {
	if k.made[id] == nil {
		k.made[id] = k.newSeries(k.chain, chain.Hash(rival.Token(uint64(id.owner), uint64(id.generation))))
	}
	return k.made[id]
}

// chainProver's proofs are those of a chain.Claim, and then the path of the chain's anchor.
type chainProver struct {
	*keys
	node      *rival.Node
	verifiers map[seriesID]chain.Verifier
}

func numberOf(node rival.Addr) int { return network.NumberOf(node.IP()) }

func (p *chainProver) split(from rival.Addr, e entry) (_ chain.Claim, path []chain.Hash) {
	length := p.chain.ProofLength()
	return chain.Claim{Node: numberOf(from), Position: e.metric, Proof: e.proof[:length]}, e.proof[length:]
}

func (p *chainProver) own(sequence uint32) entry {
	e := entry{target: p.node.Self, sequence: sequence}
	id, index := locate(e)
	claim := p.chain.First(new(chain.Hasher), p.series(id).Head(index), numberOf(p.node.Self))
	e.proof = slices.Concat(claim.Proof, p.series(id).Path(index))
	return e
}

func (p *chainProver) onward(from rival.Addr, e entry) entry {
	claim, path := p.split(from, e)
	claim = p.chain.Next(new(chain.Hasher), claim, numberOf(p.node.Self))
	e.metric, e.proof = claim.Position, slices.Concat(claim.Proof, path)
	return e
}

func (*chainProver) unreachable(e entry) entry {
	return entry{target: e.target, sequence: e.sequence, metric: infinity}
}

func (p *chainProver) authentic(from rival.Addr, e entry) bool {
	id, index := locate(e)
	if p.verifiers[id] == nil {
		p.verifiers[id] = p.series(id).Verifier()
	}
	var h chain.Hasher
	claim, path := p.split(from, e)
	if p.verifiers[id].Verify(&h, index, p.chain.Follow(&h, claim), path) {
		return true
	}
	p.node.Add("hashes_wasted", h.Work)
	return false
}

func (p *chainProver) length() int {
	return p.chain.ProofLength() + len(p.series(seriesID{owner: p.node.Self}).Path(0))
}
