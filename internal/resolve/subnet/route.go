package subnet

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
)

const (
	// When a gateway has not answered for suspectAfter, sessions are made with up to
	// maxStandbys others. After deadAfter, one of those takes over.
	suspectAfter = time.Second
	deadAfter    = 2500 * time.Millisecond
	maxStandbys  = 3
	wakeGap      = 10 * time.Second
)

// route is a prefix with at least one offer that is trusted and served.
type route struct {
	prefix netip.Prefix
	offers []*offer
	// current stays while it works, as a change breaks masqueraded connections.
	current *offer
}

func (t *Table) rebuild() {
	current := map[netip.Prefix]*offer{}
	for _, r := range t.routes {
		current[r.prefix] = r.current
	}
	t.routes = nil
	byPrefix := map[netip.Prefix]*route{}
	for _, o := range t.offers {
		for i, subnet := range o.certificate.Subnets {
			if t.obstacle(o, i) != "" {
				continue
			}
			r := byPrefix[subnet]
			if r == nil {
				r = &route{prefix: subnet}
				byPrefix[subnet], t.routes = r, append(t.routes, r)
			}
			if r.offers = append(r.offers, o); o == current[subnet] {
				r.current = o
			}
		}
	}
	slices.SortStableFunc(t.routes, func(a, b *route) int { return b.prefix.Bits() - a.prefix.Bits() })
	isNew := func(r *route) bool {
		_, known := current[r.prefix]
		return !known
	}
	if len(current) != len(t.routes) || slices.ContainsFunc(t.routes, isNew) {
		t.watcher.RoutesChanged()
	}
}

func (t *Table) lookUp(addr netip.Addr) *route {
	for _, r := range t.routes {
		if r.prefix.Contains(addr) {
			return r
		}
	}
	return nil
}

// Route returns the gateway for an address, or nil. If that gateway is silent, it
// also returns standbys, with which the caller should initiate sessions.
func (t *Table) Route(now mono.Time, dst netip.Addr) (via *identity.Certificate, standbys []*identity.Certificate) {
	r := t.lookUp(dst)
	if r == nil {
		return nil, nil
	}
	if r.choose(now).silence(now) >= suspectAfter {
		standbys = r.wake(now)
	}
	return r.current.certificate, standbys
}

// choose returns the gateway that is about to be sent a packet.
func (r *route) choose(now mono.Time) *offer {
	if r.current == nil || len(r.offers) > 1 && r.current.silence(now) >= deadAfter {
		r.current = r.successor()
		r.current.awaited = now
	}
	r.current.awaited = min(r.current.awaited, now)
	return r.current
}

func (o *offer) silence(now mono.Time) time.Duration { return now.Sub(min(o.awaited, now)) }

// successor picks the next gateway: the cheapest that has left nothing unanswered, or else the one tried longest ago.
func (r *route) successor() *offer {
	rank := func(o *offer) mono.Time {
		switch {
		case o == r.current:
			return mono.Never
		case o.awaited == mono.Never:
			return mono.LongAgo
		}
		return o.awaited
	}
	cost := func(o *offer) time.Duration { return cmp.Or(o.cost, math.MaxInt64) }
	return slices.MinFunc(r.offers, func(a, b *offer) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(cost(a), cost(b))) })
}

// wake returns the standby gateways that are due for a handshake.
func (r *route) wake(now mono.Time) (standbys []*identity.Certificate) {
	awake := 0
	for _, o := range r.offers {
		if o == r.current || awake == maxStandbys {
			continue
		}
		if awake++; now.Sub(o.woken) >= wakeGap {
			o.woken, o.awaited = now, min(o.awaited, now)
			standbys = append(standbys, o.certificate)
		}
	}
	return standbys
}

// Routable reports whether an address may belong to a subnet. One such as
// ::ffff:10.77.0.5 may not, as a program would take it for that IPv4 address.
func Routable(addr netip.Addr) bool { return addr.IsGlobalUnicast() && !addr.Is4In6() }

// Permits reports whether a node may send from an address outside the mesh. It
// must offer the best route back, so a default gateway can't speak for a LAN.
func (t *Table) Permits(sender identity.ID, src netip.Addr) bool {
	r := t.lookUp(src)
	if r == nil || !Routable(src) {
		return false
	}
	nearer := func(own netip.Prefix) bool { return own.Bits() > r.prefix.Bits() && own.Contains(src) }
	// A VPN may itself run through a gateway, so its halves of the default route shut none out.
	nearerLAN := func(own netip.Prefix) bool { return nearer(own) && !CatchAll(own) }
	return !slices.ContainsFunc(t.policy.Local, nearerLAN) && !slices.ContainsFunc(t.own.Subnets, nearer) &&
		slices.ContainsFunc(r.offers, func(o *offer) bool { return o.certificate.ID == sender })
}

// OfferedNearer reports whether another node offers a longer prefix for an address than any of this node's own.
func (t *Table) OfferedNearer(addr netip.Addr) bool {
	r := t.lookUp(addr)
	return r != nil && !slices.ContainsFunc(t.own.Subnets, func(own netip.Prefix) bool { return own.Bits() >= r.prefix.Bits() && own.Contains(addr) })
}

// Internet returns the IPv4 address of a node that serves a default route: this one, or else the one in use. It is zero if there is none.
func (t *Table) Internet(now mono.Time) netip.Addr {
	for i, own := range t.own.Subnets {
		if own.Bits() == 0 && t.policy.Serving.Has(i) {
			return t.own.IPv4.Addr()
		}
	}
	for _, r := range t.routes {
		if r.prefix.Bits() == 0 {
			return r.choose(now).certificate.IPv4.Addr()
		}
	}
	return netip.Addr{}
}

// Wanting reports whether more offers would help: there is no route, or one has failed.
func (t *Table) Wanting(now mono.Time) bool {
	return len(t.routes) == 0 ||
		slices.ContainsFunc(t.routes, func(r *route) bool { return r.current != nil && r.current.silence(now) >= deadAfter })
}

// Routes returns the prefixes that the host should send into the mesh.
func (t *Table) Routes() []netip.Prefix {
	prefixes := make([]netip.Prefix, len(t.routes))
	for i, r := range t.routes {
		prefixes[i] = r.prefix
	}
	return prefixes
}
