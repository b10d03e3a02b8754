// Package revocation spreads an authority's revocations from neighbour to neighbour.
// The set only grows, for as long as the authority lasts. Two neighbours compare summaries
// when they meet and when either learns something, and are silent once they agree.
package revocation

import (
	"errors"
	"maps"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Why a revocation is refused.
var (
	ErrSharedSecret = errors.New(`this mesh has a shared secret, and no offline authority: put a node out with "castord mesh expel"`)
	ErrForged       = errors.New("the revocation was not signed by this mesh's authority")
	ErrTooMany      = errors.New("the mesh has all the revocations that it can hold: start a new authority, or change the secret")
)

// Links is what gossip needs of the link layer.
type Links interface {
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
	All() []*link.Neighbor
}

// Gossip is a node's revocations, and what its neighbours know of them.
type Gossip struct {
	self      *identity.Keyring
	links     Links
	blocklist *identity.Blocklist
	counters  *tally.Counters

	// issuers has the authority of each of all.
	all     []identity.Revocation
	issuers []identity.PublicKey
	digests wire.RevocationDigests
	asking  *link.Inquiry
	// cursors say where in all the sending to each neighbour resumes, after the rate limit stopped it.
	cursors map[*link.Neighbor]int
}

// New returns gossip that adds what it learns to blocklist.
func New(self *identity.Keyring, links Links, blocklist *identity.Blocklist, counters *tally.Counters) *Gossip {
	return &Gossip{self: self, links: links, blocklist: blocklist, counters: counters, asking: link.NewInquiry(), cursors: map[*link.Neighbor]int{}}
}

// All returns the revocations, oldest first. The caller must not change them.
func (g *Gossip) All() []identity.Revocation { return slices.Clip(g.all) }

// Digest stands for a set of revocations, so that an operator can see whether two nodes have the same.
func Digest(list []identity.Revocation) (sum uint64) {
	for _, r := range list {
		_, digest := wire.RevocationPart(r)
		sum ^= digest
	}
	return sum
}

// Check says why a node would refuse a revocation. Each kind of mesh takes one form only, so that no node has two.
func Check(self identity.Credentials, r identity.Revocation) error {
	switch {
	case !self.Certificate.Offline && !r.ByID():
		return ErrSharedSecret
	case self.Certificate.Offline && r.ByID(), !self.Mesh.Signed(r):
		return ErrForged
	}
	return nil
}

// Add takes a revocation, and passes it on if it is new. Once the mesh has switched to another authority, the former can revoke no more.
func (g *Gossip) Add(now mono.Time, r identity.Revocation) error {
	return g.add(now, g.self.Credentials, r)
}

// Restore is Add for one that was stored, perhaps before such a switch.
func (g *Gossip) Restore(now mono.Time, r identity.Revocation) (err error) {
	for _, under := range slices.Backward(g.self.Accepted()) {
		if err = g.add(now, under, r); err == nil {
			break
		}
	}
	return err
}

func (g *Gossip) add(now mono.Time, under identity.Credentials, r identity.Revocation) error {
	if err := Check(under, r); err != nil || g.blocklist.RevokedID(r.ID()) {
		return err
	}
	if len(g.all) == identity.MaxRevocations {
		return ErrTooMany
	}
	g.enter(r, under.Mesh.Authority)
	for _, n := range g.links.All() {
		g.Meet(now, n)
	}
	return nil
}

func (g *Gossip) enter(r identity.Revocation, issuer identity.PublicKey) {
	part, digest := wire.RevocationPart(r)
	g.all, g.issuers, g.digests[part] = append(g.all, r), append(g.issuers, issuer), g.digests[part]^digest
	g.blocklist.Add(r.ID())
}

// DropRetired forgets the revocations of a former authority. New nodes could not verify them, and those they name have no new certificate.
func (g *Gossip) DropRetired() {
	all, issuers := g.all, g.issuers
	g.all, g.issuers, g.digests = nil, nil, wire.RevocationDigests{}
	clear(g.cursors)
	for i, r := range all {
		if g.blocklist.Remove(r.ID()); g.self.Trusts(issuers[i]) {
			g.enter(r, issuers[i])
		}
	}
}

// TellRevoked sends each neighbour whose key is revoked its own revocation, and reports whether there was
// one. Its link is about to end, and it could not otherwise tell its operator why.
func (g *Gossip) TellRevoked(now mono.Time) (told bool) {
	for _, n := range g.links.All() {
		if id := n.Certificate.ID; g.blocklist.RevokedID(id) {
			own := slices.IndexFunc(g.all, func(r identity.Revocation) bool { return r.ID() == id })
			g.links.Send(now, n, wire.AppendRevocation(nil, g.all[own]), nil)
			told = true
		}
	}
	return told
}

// Meet starts a comparison with a neighbour, unless there is nothing to offer that it would take.
func (g *Gossip) Meet(now mono.Time, n *link.Neighbor) {
	if len(g.all) > 0 && (g.self.Certificate.Offline || n.Features()&wire.FeatureOrders != 0) {
		g.asking.Start(now, n)
	}
}

// HandleRevocation takes a message of type wire.TypeRevocation.
func (g *Gossip) HandleRevocation(now mono.Time, from *link.Neighbor, m wire.Message) {
	switch r, err := wire.ParseRevocation(m); {
	case err != nil:
		g.counters.Drop(tally.Malformed)
	case g.blocklist.RevokedID(r.ID()):
	case !from.Account.Admit(now, ratelimit.RevocationVerified):
		g.counters.Drop(tally.OverBudget)
	case g.Add(now, r) != nil:
		g.counters.Drop(tally.BadProof)
	}
}

// HandleSummary takes a message of type wire.TypeRevocationSummary.
func (g *Gossip) HandleSummary(now mono.Time, from *link.Neighbor, m wire.Message) {
	theirs, err := wire.ParseRevocationSummary(m)
	if err != nil {
		g.counters.Drop(tally.Malformed)
		return
	}
	if !from.Account.Admit(now, ratelimit.SummaryAnswered) {
		g.counters.Drop(tally.OverBudget)
		return
	}
	if theirs.Digests == g.digests {
		g.asking.Stop(from)
	} else {
		g.supply(now, from, theirs.Digests)
		g.asking.Continue(now, from)
	}
	if theirs.Asks {
		g.links.Send(now, from, wire.RevocationSummary{Digests: g.digests}.Append(nil), nil)
	}
}

// supply sends the revocations of the parts that differ.
func (g *Gossip) supply(now mono.Time, to *link.Neighbor, theirs wire.RevocationDigests) {
	maps.DeleteFunc(g.cursors, func(n *link.Neighbor, _ int) bool { return n.Gone() })
	for range g.all {
		r := g.all[g.cursors[to]]
		if part, _ := wire.RevocationPart(r); theirs[part] != g.digests[part] {
			if !to.Account.Admit(now, ratelimit.RevocationSent) {
				return
			}
			g.links.Send(now, to, wire.AppendRevocation(nil, r), nil)
		}
		g.cursors[to] = (g.cursors[to] + 1) % len(g.all)
	}
}

// Advance asks the neighbours that are due, and returns the next deadline.
func (g *Gossip) Advance(now mono.Time) mono.Time {
	return g.asking.Advance(now, g.links.All(), func(n *link.Neighbor) {
		g.links.Send(now, n, wire.RevocationSummary{Asks: true, Digests: g.digests}.Append(nil), nil)
	})
}
