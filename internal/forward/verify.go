package forward

import (
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// verify is line 5: it checks that a PKT belongs to its flow, which is nil if unknown. It keeps
// nothing until the check has held, and then returns the flow, and the claim of a signed PKT.
func (r *Router) verify(now mono.Time, from *link.Neighbor, f *Flow, p *wire.PKT) (_ *Flow, claim ratelimit.Claim, _ merkle.Verdict) {
	if f != nil && !p.Seq.Signed() {
		if t := f.treeOf(p.Seq); t != nil {
			return f, claim, r.verifyInTree(now, from, t, p)
		}
	}
	if !p.Full {
		return f, claim, merkle.Incomplete
	}
	origin, ok := r.verifySignature(now, from, f, p)
	if !ok {
		return f, claim, merkle.Invalid
	}
	if f == nil {
		f = r.admit(now, from, p)
	}
	if p.Seq.Signed() {
		claim = r.Limiter.Claim(now, origin, &f.Account, p)
	} else {
		r.learnTree(now, f, p)
	}
	return f, claim, merkle.Valid
}

func (r *Router) verifyInTree(now mono.Time, from *link.Neighbor, t *tree, p *wire.PKT) merkle.Verdict {
	verdict := t.nodes.Verify(t.index(p.Seq), p.ID, p.Proof)
	switch verdict {
	case merkle.Invalid:
		r.counters.Drop(tally.BadProof)
	case merkle.Incomplete:
	case merkle.Valid:
		t.used = now
		r.Limiter.Vouched(from.Account)
	}
	return verdict
}

// verifySignature checks a full PKT from nothing, and returns the origin of a signed one.
func (r *Router) verifySignature(now mono.Time, from *link.Neighbor, f *Flow, p *wire.PKT) (origin *ratelimit.Origin, ok bool) {
	var account *ratelimit.FlowAccount
	if f != nil {
		account = &f.Account
	}
	check, answer := r.Limiter.AdmitSignature(now, from.Account, account, p)
	if !r.admitted(answer) {
		return nil, false
	}
	if r.blocklist.Revoked(p.Header.Source) || !r.authentic(p) {
		r.Limiter.Forged(now, check)
		r.counters.Drop(tally.BadProof)
		return nil, false
	}
	if p.Header.Source == r.self.Key {
		r.endpoint.Cloned(now, p.Seq)
		return nil, false
	}
	if p.Seq.Signed() {
		if origin = r.Limiter.Certify(now, from.Account, p); origin == nil || r.blocklist.Check(origin.Certificate()) != nil {
			r.counters.Drop(tally.BadProof)
			return nil, false
		}
	}
	r.Limiter.Verified(now, check, account, p)
	return origin, true
}

func (r *Router) authentic(p *wire.PKT) bool {
	signed := &r.scratch.signed
	if p.Seq.Signed() {
		*signed = p.AppendSigned((*signed)[:0])
		return p.Header.Source.Verify(identity.ForPKT, *signed, p.Signature)
	}
	*signed = p.Tree.AppendSigned((*signed)[:0], &p.Header)
	return merkle.Proves(p.Tree.Root, int(p.Seq-p.Tree.First), p.ID, p.Proof) &&
		p.Header.Source.Verify(identity.ForTree, *signed, p.Tree.Signature)
}
