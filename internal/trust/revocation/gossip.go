// Package revocation spreads an offline authority's revocations from neighbour to
// neighbour. The set only grows. Two neighbours compare summaries when they meet
// and when either learns something, and are silent once they agree.
package revocation

import (
	"errors"
	"maps"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// gather lets a run of revocations arrive before they are passed on.
	gather = 20 * time.Millisecond
	// A neighbour that does not agree is asked quickTries times at askGap, and then
	// ever more rarely, up to maxAskGap.
	askGap     = 250 * time.Millisecond
	quickTries = 12
	maxAskGap  = 32 * time.Second
)

// Why a revocation is refused.
var (
	ErrSharedSecret = errors.New("this mesh has a shared secret, with which any member could revoke any other: change the secret instead")
	ErrForged       = errors.New("the revocation was not signed by this mesh's authority")
	ErrTooMany      = errors.New("the mesh has all the revocations that it can hold: start a new authority")
)

// Links is what gossip needs of the link layer.
type Links interface {
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
	All() []*link.Neighbor
}

// Gossip is a node's revocations, and what its neighbours know of them.
type Gossip struct {
	self      identity.Credentials
	links     Links
	blocklist *identity.Blocklist
	counters  *tally.Counters

	all      []identity.Revocation
	digests  wire.RevocationDigests
	partners map[*link.Neighbor]*partner
	next     mono.Time
}

type partner struct {
	// askAt is mono.Never while the two agree.
	askAt mono.Time
	tries int
	// cursor is where in Gossip.all sending resumes, after the rate limit stopped it.
	cursor int
}

// New returns gossip that adds what it learns to blocklist.
func New(self identity.Credentials, links Links, blocklist *identity.Blocklist, counters *tally.Counters) *Gossip {
	return &Gossip{
		self: self, links: links, blocklist: blocklist, counters: counters,
		partners: map[*link.Neighbor]*partner{}, next: mono.Never,
	}
}

// All returns the revocations, oldest first. The caller must not change them.
func (g *Gossip) All() []identity.Revocation { return slices.Clip(g.all) }

// Check says why a node would refuse a revocation.
func Check(self identity.Credentials, r identity.Revocation) error {
	switch {
	case !self.Certificate.Offline:
		return ErrSharedSecret
	case !self.Mesh.Signed(r):
		return ErrForged
	}
	return nil
}

// Add takes a revocation, and passes it on if it is new.
func (g *Gossip) Add(now mono.Time, r identity.Revocation) error {
	if err := Check(g.self, r); err != nil || g.blocklist.Revoked(r.Key()) {
		return err
	}
	if len(g.all) == identity.MaxRevocations {
		return ErrTooMany
	}
	part, digest := wire.RevocationPart(r)
	g.all, g.digests[part] = append(g.all, r), g.digests[part]^digest
	g.blocklist.Add(r.Key())
	for _, n := range g.links.All() {
		g.Meet(now, n)
	}
	return nil
}

// TellRevoked sends each neighbour whose key is revoked its own revocation, and reports whether there was
// one. Its link is about to end, and it could not otherwise tell its operator why.
func (g *Gossip) TellRevoked(now mono.Time) (told bool) {
	for _, n := range g.links.All() {
		if key := n.Certificate.Key; g.blocklist.Revoked(key) {
			own := slices.IndexFunc(g.all, func(r identity.Revocation) bool { return r.Key() == key })
			g.links.Send(now, n, wire.AppendRevocation(nil, g.all[own]), nil)
			told = true
		}
	}
	return told
}

// Meet starts a comparison with a neighbour, unless there is nothing to offer.
func (g *Gossip) Meet(now mono.Time, n *link.Neighbor) {
	if len(g.all) > 0 {
		p := g.partner(n)
		p.tries = 0
		g.askBy(p, now.Add(gather))
	}
}

func (g *Gossip) askBy(p *partner, at mono.Time) {
	p.askAt, g.next = min(p.askAt, at), min(g.next, at)
}

func (g *Gossip) partner(n *link.Neighbor) *partner {
	if g.partners[n] == nil {
		maps.DeleteFunc(g.partners, func(old *link.Neighbor, _ *partner) bool { return old.Gone() })
		g.partners[n] = &partner{askAt: mono.Never}
	}
	return g.partners[n]
}

// HandleRevocation takes a message of type wire.TypeRevocation.
func (g *Gossip) HandleRevocation(now mono.Time, from *link.Neighbor, m wire.Message) {
	switch r, err := wire.ParseRevocation(m); {
	case err != nil:
		g.counters.Drop(tally.Malformed)
	case g.blocklist.Revoked(r.Key()):
	case !from.Account.Admit(now, ratelimit.RevocationVerified):
		g.counters.Drop(tally.OverBudget)
	case g.Add(now, r) != nil:
		g.counters.Drop(tally.BadProof)
	}
}

// HandleSummary takes a message of type wire.TypeRevocationSummary.
func (g *Gossip) HandleSummary(now mono.Time, from *link.Neighbor, m wire.Message) {
	theirs, err := wire.ParseRevocationSummary(m)
	if err != nil || !g.self.Certificate.Offline {
		g.counters.Drop(tally.Malformed)
		return
	}
	p := g.partner(from)
	if !from.Account.Admit(now, ratelimit.SummaryAnswered) {
		g.counters.Drop(tally.OverBudget)
		return
	}
	if theirs.Digests == g.digests {
		p.askAt, p.tries = mono.Never, 0
	} else {
		g.supply(now, from, p, theirs.Digests)
		g.askBy(p, now.Add(p.gap()))
	}
	if theirs.Asks {
		g.links.Send(now, from, wire.RevocationSummary{Digests: g.digests}.Append(nil), nil)
	}
}

// supply sends the revocations of the parts that differ.
func (g *Gossip) supply(now mono.Time, to *link.Neighbor, p *partner, theirs wire.RevocationDigests) {
	for range g.all {
		r := g.all[p.cursor]
		if part, _ := wire.RevocationPart(r); theirs[part] != g.digests[part] {
			if !to.Account.Admit(now, ratelimit.RevocationSent) {
				return
			}
			g.links.Send(now, to, wire.AppendRevocation(nil, r), nil)
		}
		p.cursor = (p.cursor + 1) % len(g.all)
	}
}

func (p *partner) gap() time.Duration {
	return min(askGap<<min(max(p.tries-quickTries, 0), 8), maxAskGap)
}

// Advance asks the neighbours that are due, and returns the next deadline.
func (g *Gossip) Advance(now mono.Time) mono.Time {
	if now < g.next {
		return g.next
	}
	g.next = mono.Never
	for _, n := range g.links.All() {
		p := g.partner(n)
		if now >= p.askAt {
			g.links.Send(now, n, wire.RevocationSummary{Asks: true, Digests: g.digests}.Append(nil), nil)
			p.tries++
			p.askAt = now.Add(p.gap())
		}
		g.next = min(g.next, p.askAt)
	}
	return g.next
}
