package chain

// Skip is a skipchain (section 8.2.5): a row of short chains, each of whose anchors is signed by one step
// of a Merkle-Winternitz chain. A verifier follows one short chain, and skips the rest.
type Skip struct {
	Segment  Straight
	Segments int
}

// Anchor implements Chain.
func (s Skip) Anchor(h *Hasher, head Hash) Hash { return skip(h, head, s.Segments) }

// First implements Chain.
func (s Skip) First(h *Hasher, head Hash, node int) Claim {
	segmentHead := h.repeat(head, 1)
	c := s.Segment.First(h, segmentHead, node)
	c.Proof = append(c.Proof, sign(h, head, s.Segment.Anchor(h, segmentHead))...)
	return c
}

// Next implements Chain.
func (s Skip) Next(h *Hasher, heard Claim, node int) (c Claim) {
	if inner, signature := s.split(heard); inner.Position+1 < s.Segment.Length {
		c = s.Segment.Next(h, inner, node)
		c.Proof = append(c.Proof, signature...)
	} else {
		c = s.First(h, s.nextHead(h, heard), node)
	}
	c.Position = heard.Position + 1
	return c
}

// Follow implements Chain.
func (s Skip) Follow(h *Hasher, c Claim) Hash {
	return skip(h, s.nextHead(h, c), s.Segments-1-c.Position/s.Segment.Length)
}

// ProofLength implements Chain.
func (s Skip) ProofLength() int { return s.Segment.ProofLength() + SignatureLength }

func (s Skip) split(c Claim) (inner Claim, signature []Hash) {
	length := s.Segment.ProofLength()
	return Claim{c.Node, c.Position % s.Segment.Length, c.Proof[:length]}, c.Proof[length:]
}

func (s Skip) nextHead(h *Hasher, c Claim) Hash {
	inner, signature := s.split(c)
	return headAfter(h, signature, s.Segment.Follow(h, inner))
}
