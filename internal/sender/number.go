package sender

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/merkle"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// A tree is made taller when the last was used up within treeTooQuick, and lower
// when it lasted over treeTooSlow: short proofs for slow flows, few signatures
// for fast ones.
const (
	minHeight    = 5
	treeTooQuick = 500 * time.Millisecond
	treeTooSlow  = 4 * time.Second
)

// numbering is the report's "PKT generation" (section V-B), for tree after tree.
type numbering struct {
	// secrets is nil for announcements, which have no ACK.
	secrets Secrets
	// next only grows, as stamps do, so no number is used twice.
	next wire.Seq
	// The newest tree covers ids, from the number first on.
	ids     []wire.Hash
	first   wire.Seq
	height  uint8
	builtAt mono.Time
}

func newNumbering(secrets Secrets) numbering {
	return numbering{secrets: secrets, height: minHeight, builtAt: mono.LongAgo}
}

func (n *numbering) idOf(ref wire.Ref) wire.Hash {
	if n.secrets == nil {
		return wire.Hash{}
	}
	return merkle.PKTID(wire.ACK{Ref: ref, Secret: n.secrets.Secret(ref)})
}

// number gives a PKT its place in the flow, and its id.
func (s *Sender) number(now mono.Time, f *Flow, p *wire.PKT, signed bool) {
	n := &f.numbering
	p.Flow, p.Full, p.Header = f.forwarding.ID, true, f.forwarding.Header
	if signed {
		p.Seq, p.Certificate = s.stamps.next(now), s.self.Certificate.Bytes()
		p.ID = n.idOf(p.Ref)
		return
	}
	p.Seq = n.next
	n.next++
	if !f.forwarding.Covers(p.Seq) {
		s.buildTree(now, f, p.Seq)
	}
	p.ID = n.ids[p.Seq-n.first]
}

// buildTree makes and signs the flow's next tree.
func (s *Sender) buildTree(now mono.Time, f *Flow, first wire.Seq) {
	n := &f.numbering
	if lasted := now.Sub(n.builtAt); lasted < treeTooQuick {
		n.height = min(n.height+1, wire.MaxHeight)
	} else if lasted > treeTooSlow {
		n.height = max(n.height-1, minHeight)
	}
	n.builtAt, n.first, n.ids = now, first, n.ids[:0]
	for i := range wire.Seq(1) << n.height {
		n.ids = append(n.ids, n.idOf(wire.Ref{Flow: f.forwarding.ID, Seq: first + i}))
	}
	header := s.router.BuildTree(now, f.forwarding, first, n.height, n.ids)
	s.signed = header.AppendSigned(s.signed[:0], &f.forwarding.Header)
	header.Signature = s.self.Key.Sign(identity.ForTree, s.signed)
}
