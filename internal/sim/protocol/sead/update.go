package sead

import (
	"castor/internal/sim/protocol/chain"
	"castor/internal/sim/protocol/rival"
)

const (
	// entryHeader is an entry without its proof.
	entryHeader = 9
	// entryRoom and the MACs about fill a frame.
	entryRoom = 64 * (entryHeader + chain.HashSize)
	// infinity is the length of a hash chain's group, and above every true metric.
	infinity = 64
)

type update struct {
	// proofLength is the same throughout a mesh, and is not sent.
	proofLength int
	// neighbors is how many MACs authenticate the sender: one for each neighbour.
	neighbors int
	entries   []entry
}

type entry struct {
	target   rival.Addr
	sequence uint32
	metric   int
	proof    []chain.Hash
}

func maxEntries(proofLength int) int { return entryRoom / (entryHeader + proofLength*chain.HashSize) }

func (*update) Kind() rival.Kind { return rival.Control }

func (m *update) Code(c *rival.Coder) {
	c.Opaque(rival.IPHeader)
	rival.Number(c, &m.neighbors, 2)
	c.Opaque(m.neighbors * chain.HashSize)
	rival.List(c, &m.entries, func(e *entry) {
		c.Addr(&e.target)
		rival.Number(c, &e.sequence, 4)
		rival.Number(c, &e.metric, 1)
		if e.proof == nil {
			e.proof = make([]chain.Hash, m.proofLength)
		}
		for i := range e.proof {
			e.proof[i].Code(c)
		}
	})
}
