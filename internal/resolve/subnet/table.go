// Package subnet knows the networks behind a mesh's nodes: those that this node
// serves, those that others offer, and through whom to reach an address.
package subnet

import (
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	maxOffers = 64
	// OfferPeriod is how often a gateway repeats its offer. It lapses when three are missed.
	OfferPeriod = 5 * time.Minute
	offerLife   = 3*OfferPeriod + time.Minute
	// A prefix shorter than wide is a piece of the default route, not a LAN.
	wide = 7
)

// uniqueLocal is all of IPv6's private addresses, which OpenVPN routes as a piece of the default route.
var uniqueLocal = netip.MustParsePrefix("fc00::/7")

// CatchAll reports whether a prefix is the default route or a piece of it, such as a VPN's 0.0.0.0/1.
// A route to it says nothing of where a LAN is.
func CatchAll(prefix netip.Prefix) bool { return prefix.Bits() < wide || prefix == uniqueLocal }

// Policy says which subnets the host serves, and whose offers it accepts.
type Policy struct {
	// Serving are the subnets of the node's own certificate that work now.
	Serving wire.Serving
	// Accept takes the offers of the nodes in From, by name or id, or of all if that is empty.
	Accept bool
	From   []string
	// Local are the destinations of the host's own routes, which no offer may take.
	Local []netip.Prefix
}

// Equal reports whether two policies are the same.
func (p Policy) Equal(q Policy) bool {
	return p.Serving == q.Serving && p.Accept == q.Accept && slices.Equal(p.From, q.From) && slices.Equal(p.Local, q.Local)
}

// offer is what is known of one gateway's subnets.
type offer struct {
	certificate *identity.Certificate
	serving     wire.Serving
	renewed     mono.Time
	// cost is that of the way by which its latest offer came, or zero if none has.
	cost time.Duration
	// awaited is when the gateway was first sent something that it has not answered, or mono.Never.
	awaited mono.Time
	// woken is when a standby session with it was last initiated.
	woken mono.Time
}

// Watcher is told when Routes gives other prefixes. It must not call the table.
type Watcher interface {
	RoutesChanged()
}

// Table is the offers that a node knows, and the routes that follow.
type Table struct {
	firstKeys *directory.Pins
	blocklist *identity.Blocklist
	watcher   Watcher

	own    *identity.Certificate
	mesh   [2]netip.Prefix
	policy Policy
	offers []*offer // oldest first
	routes []*route // longest prefix first
}

// NewTable returns a table that serves and accepts nothing. firstKeys may be nil.
func NewTable(self identity.Credentials, firstKeys *directory.Pins, blocklist *identity.Blocklist, watcher Watcher) *Table {
	return &Table{
		firstKeys: firstKeys, blocklist: blocklist, watcher: watcher,
		own: self.Certificate, mesh: [2]netip.Prefix{self.Certificate.IPv4.Masked(), self.Mesh.Prefix()},
	}
}

// Policy returns the policy in force.
func (t *Table) Policy() Policy { return t.policy }

// SetPolicy takes effect with the next packet.
func (t *Table) SetPolicy(policy Policy) {
	t.policy = policy
	t.rebuild()
}

// Own reports whether an address outside the mesh is in one of this node's
// subnets, and whether the longest such is served.
func (t *Table) Own(addr netip.Addr) (covered, served bool) {
	longest := -1
	for i, subnet := range t.own.Subnets {
		if subnet.Bits() > longest && subnet.Contains(addr) {
			longest, served = subnet.Bits(), t.policy.Serving.Has(i)
		}
	}
	return longest >= 0, served
}

func (t *Table) find(id identity.ID) *offer {
	for _, o := range t.offers {
		if o.certificate.ID == id {
			return o
		}
	}
	return nil
}

// Certificate returns the certificate of the gateway with the given IPv6 address, or nil.
func (t *Table) Certificate(addr netip.Addr) *identity.Certificate {
	for _, o := range t.offers {
		if o.certificate.IPv6 == addr {
			return o.certificate
		}
	}
	return nil
}

// Offered takes a flooded offer. It can only add to what is served, because
// anyone can replay an old one.
func (t *Table) Offered(now mono.Time, c *identity.Certificate, serving wire.Serving) {
	if o := t.find(c.ID); o != nil && slices.Equal(o.certificate.Subnets, c.Subnets) {
		serving |= o.serving
	}
	t.Told(now, c, serving)
}

// Costs takes what the way of a gateway's offer has cost.
func (t *Table) Costs(gateway identity.ID, cost time.Duration) {
	if o := t.find(gateway); o != nil {
		o.cost = cost
	}
}

// Told takes a gateway's notice within a session. That can't be a replay, so it may withdraw subnets.
func (t *Table) Told(now mono.Time, c *identity.Certificate, serving wire.Serving) {
	if !t.policy.Accept || len(c.Subnets) == 0 {
		return
	}
	o := t.find(c.ID)
	if o == nil {
		if len(t.offers) == maxOffers && !t.makeRoom(c) {
			return
		}
		o = &offer{awaited: mono.Never, woken: mono.LongAgo}
		t.offers = append(t.offers, o)
	}
	same := o.certificate != nil && o.serving == serving && slices.Equal(o.certificate.Bytes(), c.Bytes())
	if o.certificate, o.serving, o.renewed = c, serving, now; !same {
		t.rebuild()
	}
}

// makeRoom evicts an untrusted offer, or else one of the newest quarter, so that a
// wave of new identities can't push out the established gateways.
func (t *Table) makeRoom(c *identity.Certificate) bool {
	if !t.trusts(c) {
		return false
	}
	i := slices.IndexFunc(t.offers, func(o *offer) bool { return !t.trusts(o.certificate) })
	if i < 0 {
		i = maxOffers * 3 / 4
	}
	t.offers = slices.Delete(t.offers, i, i+1)
	return true
}

// Heard notes a sign of life within a session. If the node's offer was missed, all its
// subnets count as served, or the first packets from its LAN would be refused.
func (t *Table) Heard(now mono.Time, c *identity.Certificate) {
	if len(c.Subnets) == 0 {
		return
	}
	if o := t.find(c.ID); o != nil {
		o.renewed, o.awaited = now, mono.Never
	} else {
		t.Told(now, c, ^wire.Serving(0))
	}
}

// Prune forgets the offers that have lapsed, and those of former members.
func (t *Table) Prune(now mono.Time) {
	t.offers = slices.DeleteFunc(t.offers, func(o *offer) bool {
		return now.Sub(o.renewed) > offerLife || t.blocklist.Check(o.certificate) != nil
	})
	t.rebuild()
}

func (t *Table) trusts(c *identity.Certificate) bool {
	from := t.policy.From
	return t.policy.Accept && (len(from) == 0 || slices.Contains(from, c.ID.String()) ||
		slices.Contains(from, c.Name) && !identity.LooksLikeID(c.Name) && t.firstKeys.AllowsName(c))
}

// clash reports whether a route would take addresses from the mesh, from this node's LANs or from its
// uplink, and from which network. The default route can't, as it has a high metric.
func (t *Table) clash(subnet netip.Prefix) (with netip.Prefix, found bool) {
	if subnet.Bits() == 0 {
		return with, false
	}
	takesFrom := func(own netip.Prefix) bool {
		return own.Contains(subnet.Addr()) && own.Bits() <= subnet.Bits() && (!CatchAll(own) || CatchAll(subnet))
	}
	for _, networks := range [][]netip.Prefix{t.mesh[:], t.own.Subnets, t.policy.Local} {
		if i := slices.IndexFunc(networks, takesFrom); i >= 0 {
			return networks[i], true
		}
	}
	return with, subnet.Bits() >= wide && !subnet.Addr().IsGlobalUnicast()
}

// Usage says how many offers are kept.
func (t *Table) Usage() fair.Usage {
	return fair.Usage{Name: "offers", Used: len(t.offers), Limit: maxOffers}
}
