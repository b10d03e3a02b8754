package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// work bounds the public-key work that one neighbour causes, in signature checks.
var work = ratelimit.Rate{Every: 5 * time.Millisecond, Burst: 512}

// workPerPKT is earned by each PKT that a known tree vouches for, so that a fast
// flow pays for its own trees.
const workPerPKT = 5 * time.Millisecond / 64

// verify checks that a PKT belongs to its flow, which is nil if unknown. It
// allocates nothing until the check has held, and then returns the flow.
func (r *Router) verify(now mono.Time, from *link.Neighbor, f *flow, p *wire.PKT) (*flow, merkle.Verdict) {
	if f != nil && !p.Seq.Signed() {
		if t := f.treeOf(p.Seq); t != nil {
			verdict := t.nodes.Verify(t.index(p.Seq), p.ID, p.Proof)
			switch verdict {
			case merkle.Invalid:
				r.counters.Drop(tally.BadProof)
			case merkle.Incomplete:
			case merkle.Valid:
				t.used = now
				from.Account.Work.Refund(workPerPKT)
			}
			return f, verdict
		}
	}
	if !p.Full {
		return f, merkle.Incomplete
	}
	onReserve := false
	if !from.Account.Work.Take(now, work, 1) {
		if onReserve = r.takeReserve(now, from, f, p); !onReserve {
			r.counters.Drop(tally.OverBudget)
			return f, merkle.Invalid
		}
	}
	if r.Blocklist.Revoked(p.Header.Source) || !r.authentic(p) {
		from.Account.ReserveAt = now.Add(forfeit)
		r.counters.Drop(tally.BadProof)
		return f, merkle.Invalid
	}
	if p.Header.Source == r.self.Certificate.Key {
		r.outrun(now, p.Seq)
		r.Endpoint.Cloned(now)
		return f, merkle.Invalid
	}
	var o *origin
	if p.Seq.Signed() {
		if o = r.originOf(now, from, p); o == nil || r.Blocklist.Check(o.certificate) != nil {
			r.counters.Drop(tally.BadProof)
			return f, merkle.Invalid
		}
	}
	if onReserve {
		r.chargeReserve(now, f, p)
	}
	if f == nil {
		f = r.admit(now, from, p)
	}
	if o != nil {
		r.date(now, f, o, p.Seq)
	} else {
		r.learnTree(now, f, p)
	}
	return f, merkle.Valid
}

// authentic checks a full PKT from nothing.
func (r *Router) authentic(p *wire.PKT) bool {
	if p.Seq.Signed() {
		r.signed = p.AppendSigned(r.signed[:0])
		return p.Header.Source.Verify(identity.ForPKT, r.signed, p.Signature)
	}
	r.signed = p.Tree.AppendSigned(r.signed[:0], &p.Header)
	return merkle.Proves(p.Tree.Root, int(p.Seq-p.Tree.First), p.ID, p.Proof) &&
		p.Header.Source.Verify(identity.ForTree, r.signed, p.Tree.Signature)
}

func (r *Router) learnTree(now mono.Time, f *flow, p *wire.PKT) {
	before := f.weight()
	t := r.addTree(now, f, p.Tree.First)
	t.header = p.Tree
	t.nodes.Reset(p.Tree.Height, p.Tree.Root)
	t.nodes.Verify(t.index(p.Seq), p.ID, p.Proof)
	if f.weight() != before {
		r.file(f)
	}
}

// ownEcho reports whether a PKT is of a flow that this node has had since it started.
func (r *Router) ownEcho(p *wire.PKT) bool {
	return p.Full && p.Header.Source == r.self.Certificate.Key && p.Header.Nonce-r.firstNonce <= r.nonces
}
