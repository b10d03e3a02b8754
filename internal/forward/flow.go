package forward

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// maxFlowKiB bounds the memory of other nodes' flows, trees included.
	maxFlowKiB = 16 << 10
	flowKiB    = 2
	// maxTrees is how many trees of one flow can have PKTs on a link at once.
	maxTrees = 4
	// FlowLife is how long an unused flow is kept. A source must not come back to
	// a flow after so long, as relays have forgotten which PKTs they saw.
	FlowLife    = 15 * time.Minute
	sweepPeriod = 10 * time.Second
)

// flow is what a node knows of one source's traffic to one destination. It
// outlives its trees.
type flow struct {
	id     wire.FlowID
	header wire.FlowHeader
	source identity.ID
	role   Role
	// owner is the neighbour whose share of the table the flow counts against.
	owner *link.Neighbor
	// origin is set by the flow's first signed PKT, unless this node is the source.
	origin *origin
	// rank is that of the latest signed PKT that was current.
	rank ratelimit.Rank
	// out is set at the source.
	out *Outflow

	// seen has a window for each form of PKT, and lasts as long as the flow.
	seen                       [2]seal.Window
	treeHorizon, signedHorizon horizon

	trees []*tree // lowest numbers first
	used  mono.Time

	hops         []*hop
	current      *hop // the latest unicast's first choice
	roundTrip    estimator.RoundTrip
	races, mends ratelimit.Bucket
	// records counts the PKTs remembered.
	records int
	// raceDue is set when a broadcast has shown that a better hop may exist.
	raceDue                         bool
	lastSearch, lastRouted, lastACK mono.Time
	// misses counts the rounds of unicasts that have failed in a row, of which the
	// last ended at missedAt. Until shyUntil, no untrusted hop is tried.
	misses             uint8
	missedAt, shyUntil mono.Time
	// kinUntil is when the flow stops counting as multicast. It is zero unless the flow is in Router.kin.
	kinUntil mono.Time
	// routedGap is the time between the last two routed PKTs, and quickest the least round trip.
	routedGap, quickest time.Duration
	// graft and scouted are the hops that the latest graft and scout found.
	graft, scouted *hop
	trail          *trail
	// alarmAt is when the next alarm may go upstream.
	alarmAt mono.Time
}

// Role is a node's part in a flow.
type Role uint8

// The roles.
const (
	Relay Role = iota
	Source
	Destination
)

func (r Role) String() string { return [...]string{"relay", "source", "destination"}[r] }

type tree struct {
	header wire.TreeHeader
	nodes  merkle.Tree
	used   mono.Time
}

func (t *tree) index(seq wire.Seq) int { return int(seq - t.header.First) }

func (f *flow) window(seq wire.Seq) *seal.Window { return &f.seen[seq/wire.FirstSigned] }

func (f *flow) announces() bool { return f.header.Destination == wire.Everyone }

func (f *flow) treeOf(seq wire.Seq) *tree {
	for _, t := range slices.Backward(f.trees) {
		if t.header.Covers(seq) {
			return t
		}
	}
	return nil
}

// fast reports whether the source has chosen the tallest trees, which it does
// for hundreds of PKTs a second.
func (f *flow) fast() bool {
	return len(f.trees) > 0 && f.trees[len(f.trees)-1].header.Height == wire.MaxHeight
}

func (f *flow) weight() int {
	bytes := 0
	for _, t := range f.trees {
		bytes += 2 * wire.HashSize << t.header.Height
	}
	return flowKiB + (bytes+1023)/1024
}

// admit makes the flow of a PKT whose signature has held.
func (r *Router) admit(now mono.Time, from *link.Neighbor, p *wire.PKT) *flow {
	f := &flow{id: p.Flow, header: p.Header, source: p.Header.Source.ID(), owner: from, rank: ratelimit.Last, used: now, lastSearch: mono.LongAgo, lastACK: mono.LongAgo}
	if p.Header.Destination == r.self.Certificate.ID {
		f.role = Destination
	}
	r.file(f)
	r.sweepAt = min(r.sweepAt, now.Add(sweepPeriod))
	return f
}

func (r *Router) file(f *flow) {
	var share *link.Account
	if f.owner != nil {
		share = f.owner.Account
	}
	r.flows.Put(f.id, share, f.weight(), f)
}

// routedBy reports whether a neighbour is the one that routes the flow here.
func (f *flow) routedBy(n *link.Neighbor) bool { return f.owner != nil && f.owner.SameNode(n) }

// adopt moves a flow to the share of the neighbour that routes it here, from that
// of one who only brought it first.
func (r *Router) adopt(f *flow, owner *link.Neighbor) {
	if f.owner != owner && r.flows.Get(f.id) == f {
		f.owner = owner
		r.file(f)
	}
}

// touch notes the use of a flow, coarsely, since it is done for every PKT.
func (r *Router) touch(now mono.Time, f *flow) {
	if now.Sub(f.used) >= time.Second {
		f.used = now
		r.flows.Touch(f.id)
	}
}

// addTree gives the flow a tree of which nothing is known yet, in place of those
// that are done with.
func (r *Router) addTree(now mono.Time, f *flow, first wire.Seq) *tree {
	for len(f.trees) >= maxTrees || len(f.trees) > 0 && now.Sub(f.trees[0].used) > r.policy.Memory {
		r.spareTrees.Put(f.trees[0])
		f.trees = slices.Delete(f.trees, 0, 1)
	}
	t := r.spareTrees.Get()
	t.used, t.header.First = now, first
	i, _ := slices.BinarySearchFunc(f.trees, first, func(t *tree, first wire.Seq) int { return cmp.Compare(t.header.First, first) })
	f.trees = slices.Insert(f.trees, i, t)
	return t
}

// retire frees the bulk of a flow that has left its table. Records may still
// point to the rest.
func (r *Router) retire(f *flow) {
	f.trees, f.trail = nil, nil
	r.disown(f)
}

// sweep forgets unused flows. It also pools those of departed neighbours under
// one owner, or each new identity would bring a fresh share of the table.
func (r *Router) sweep(now mono.Time) {
	for _, f := range slices.Collect(r.flows.Values()) {
		if now.Sub(f.used) > FlowLife {
			r.flows.Delete(f.id)
			r.retire(f)
		} else if f.owner != nil && f.owner.Gone() {
			f.owner = nil
			r.file(f)
		}
	}
	r.sweepOrigins(now)
	r.sweepAt = mono.Never
	if r.flows.Len()+r.newcomers.Len() > 0 {
		r.sweepAt = now.Add(sweepPeriod)
	}
}
