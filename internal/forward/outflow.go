package forward

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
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

// Secrets gives the ACK secret of each PKT of a flow.
type Secrets interface {
	Secret(wire.Ref) wire.Hash
}

// Outflow is a flow of which this node is the source.
type Outflow struct {
	flow
	secrets Secrets
	// next only grows, as stamps do, so no number is used twice.
	next   wire.Seq
	height uint8
	// ids are those of the newest tree.
	ids      []wire.Hash
	treeMade mono.Time
	closed   bool

	// delivered is when the newest acknowledged PKT was sent.
	delivered mono.Time
	// unanswered is when the first PKT since the latest ACK was sent, or Never.
	unanswered mono.Time
	lastFlood  mono.Time
	floods     ratelimit.Bucket
	floodRank  ratelimit.Rank
	gambled    bool
	// failedFloods counts the floods in a row that had no ACK.
	failedFloods int
	// trouble rises by troublePerRound with each round of timeouts, of which the last
	// began at failedAt, and falls by one with each ACK.
	trouble  int
	failedAt mono.Time
	// streak counts the ACKs since then, and vainFloods the floods since the last
	// long streak: those that found no route, whether or not they were delivered.
	streak, vainFloods int
	// scoutDue is set from the ACK of one flood too many until the next PKT.
	scoutDue bool
	// bestRoundTrip is the least since the last flood; zero if there is none.
	bestRoundTrip time.Duration
	// floodRoundTrip is that of answeredFlood, the latest to be acknowledged.
	floodRoundTrip time.Duration
	answeredFlood  wire.Seq
	// grafts counts the floods in a row by which a working multicast flow sought its kin.
	grafts int
	siege  siege
	// alarmedUntil is when the latest alarm of twins wears off.
	alarmedUntil mono.Time

	window  window
	backlog backlog
	// awake is set while the flow is in Router.awake.
	awake bool
}

// Open starts a flow. Announcements, to wire.Everyone, need no secrets.
func (r *Router) Open(destination identity.ID, secrets Secrets) *Outflow {
	r.nonces++
	header := wire.FlowHeader{Source: r.self.Certificate.Key, Destination: destination, Nonce: r.firstNonce + r.nonces}
	o := &Outflow{
		secrets: secrets, height: minHeight, window: window{size: minWindow},
		treeMade: mono.LongAgo, delivered: mono.LongAgo, unanswered: mono.Never, lastFlood: mono.LongAgo,
	}
	o.flow = flow{
		id: merkle.FlowID(&header), header: header, source: r.self.Certificate.ID, role: Source,
		out: o, lastSearch: mono.LongAgo, lastACK: mono.LongAgo,
	}
	r.own[o.id] = o
	return o
}

// Close ends a flow. Its parcels in flight are still settled, but not rescued.
func (r *Router) Close(o *Outflow) {
	o.closed = true
	delete(r.own, o.id)
	r.retire(&o.flow)
	r.wake(o)
}

// Silence returns how long the flow has been sending without any ACK.
func (o *Outflow) Silence(now mono.Time) time.Duration { return now.Sub(min(o.unanswered, now)) }

// Revive says that the destination has been heard from, and so ends the back-off
// from it: if the flow is in trouble, its next PKT floods.
func (o *Outflow) Revive() {
	if o.failedFloods > 0 {
		o.failedFloods, o.lastFlood = 0, mono.LongAgo
	}
}

// number gives a PKT its place in the flow, and its id.
func (r *Router) number(now mono.Time, o *Outflow, p *wire.PKT, signed bool) {
	p.Flow, p.Full, p.Header = o.id, true, o.header
	if signed {
		p.Seq, p.Certificate = r.stamps.next(now), r.self.Certificate.Bytes()
		if r.policy.Lifetime > 0 {
			p.Settled = o.treeHorizon.at(now, r.policy.Lifetime)
		}
	} else {
		p.Seq = o.next
		o.next++
		o.treeHorizon.note(now, r.policy.Lifetime, p.Seq)
		t := o.treeOf(p.Seq)
		if t == nil {
			t = r.plant(now, o, p.Seq)
		}
		t.used, p.ID = now, o.ids[t.index(p.Seq)]
	}
	if signed && o.secrets != nil {
		p.ID = o.idOf(p.Seq)
	}
}

func (o *Outflow) idOf(seq wire.Seq) wire.Hash {
	ref := wire.Ref{Flow: o.id, Seq: seq}
	return merkle.PKTID(wire.ACK{Ref: ref, Secret: o.secrets.Secret(ref)})
}

// plant makes and signs the flow's next tree.
func (r *Router) plant(now mono.Time, o *Outflow, first wire.Seq) *tree {
	if lasted := now.Sub(o.treeMade); lasted < treeTooQuick {
		o.height = min(o.height+1, wire.MaxHeight)
	} else if lasted > treeTooSlow {
		o.height = max(o.height-1, minHeight)
	}
	o.treeMade, o.ids = now, o.ids[:0]
	for i := range wire.Seq(1) << o.height {
		o.ids = append(o.ids, o.idOf(first+i))
	}
	t := r.addTree(now, &o.flow, first)
	t.nodes.Build(o.ids)
	t.header = wire.TreeHeader{First: first, Height: o.height, Root: t.nodes.Root()}
	r.signed = t.header.AppendSigned(r.signed[:0], &o.header)
	t.header.Signature = r.self.Key.Sign(identity.ForTree, r.signed)
	return t
}

// floodEnded is called once for each of the flow's floods.
func (o *Outflow) floodEnded(rec *record) {
	if rec.acked {
		o.failedFloods = 0
	} else {
		o.failedFloods++
	}
}

// acknowledged settles the parcel of a PKT, even if it is waiting for its rescue.
func (r *Router) acknowledged(now mono.Time, rec *record, from *link.Neighbor) {
	o, roundTrip := rec.flow.out, now.Sub(rec.sentAt)
	o.delivered, o.unanswered, o.trouble = max(o.delivered, rec.sentAt), mono.Never, max(o.trouble-1, 0)
	switch {
	case rec.flood():
		o.trouble, o.floodRoundTrip, o.answeredFlood = 0, roundTrip, rec.ref.Seq
		o.scoutDue = r.policy.ScoutAfter > 0 && o.vainFloods >= r.policy.ScoutAfter
		o.siege.flooded(now, o.vainFloods)
	case rec.scout():
		o.trouble = 0
	default:
		o.siege.acknowledged(now, rec.ref.Seq.Signed() && rec.held.attempt > 0)
		if o.streak++; o.streak >= longStreak {
			o.vainFloods = 0
		}
	}
	if rec.held.parcel != nil && rec.held.parcel.Signed() {
		// After a handshake, what is in flight may be under keys that the peer has lost.
		o.window.size = max(o.window.size, o.window.inFlight+1)
	}
	if !rec.broadcast {
		o.bestRoundTrip = min(cmp.Or(o.bestRoundTrip, roundTrip), roundTrip)
		o.window.acknowledged(now, roundTrip, len(o.backlog.waiting) > 0)
	}
	outcome := Outcome{Acknowledged: true, RoundTrip: roundTrip, FirstHop: from.Certificate}
	if rec.held.parcel != nil {
		r.land(rec).parcel.Settle(now, outcome)
	} else if i := slices.IndexFunc(o.backlog.waiting, func(w waiting) bool { return w.attempt > 0 && w.last == rec.ref.Seq }); i >= 0 {
		o.backlog.take(i).parcel.Settle(now, outcome)
	}
	if b := &o.backlog; b.stands(now, o.streak, o.window.size) {
		r.discard(now, b.take(b.heaviest()))
	}
	r.wake(o)
}
