package hosts

import (
	"net/netip"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// maxIPv6 is room for a host's stable address and its temporary ones. With an IPv4
// address and a name, its entry in a list then fits 255 bytes.
const maxIPv6 = 8

// Host is a plain host, here or at another node. It is the same host wherever its MAC address appears.
type Host struct {
	key
	// server is the node that serves it, or nil once that has said that it doesn't.
	server *identity.Certificate
	claims []*claim
	// seen is the time of its latest frame, and listed that of the latest word of it from another node.
	seen, listed mono.Time
	// Waiting counts its packets that wait for a search, which they may do after it has left.
	Waiting fair.Share
	contest
	// visit is nil unless this node serves the host.
	*visit
}

// key has only an address for a host that is known from its packets alone.
type key struct {
	mac  wire.MAC
	addr netip.Addr
}

// visit is what only a host's own node knows.
type visit struct {
	// arrived is when it began. stayed says that the host had only seemed to move away.
	arrived mono.Time
	stayed  bool
	// asked is when the first of the probes went that it has not answered, or mono.Never.
	asked, probed mono.Time
	// due says how soon it must be announced, which it has been since dueSince.
	due      urgency
	dueSince mono.Time
	// repeatAt is when a move is announced again, or mono.Never.
	repeatAt                   mono.Time
	changes, urgencies, search ratelimit.Bucket
}

// claim is a host's hold on an address or a name.
type claim struct {
	target      wire.Target
	host        *Host
	since, used mono.Time
	// witness is the node from which it was first heard, or nil once the host has used it here. A later
	// list does not replace it, as a host's own node repeats what others have said of the host.
	witness *identity.Certificate
	// usableAt ends the probation of a claim made here. It is mono.Never until the claim is announced, and zero afterwards.
	usableAt mono.Time
}

// MAC returns the host's Ethernet address, which is zero if only its packets have been seen.
func (h *Host) MAC() wire.MAC { return h.mac }

// Server returns the node that serves the host.
func (h *Host) Server() *identity.Certificate { return h.server }

// Local reports whether this node serves the host, which may be nil.
func (h *Host) Local() bool { return h != nil && h.visit != nil }

// Name returns the host's name, or "".
func (h *Host) Name() string {
	if all := h.claimsLike(wire.Target{}); len(all) > 0 {
		return all[0].target.Name
	}
	return ""
}

// IPv4 returns the host's address, if it has one.
func (h *Host) IPv4() (addr netip.Addr) {
	if all := h.claimsLike(wire.Target{Addr: netip.IPv4Unspecified()}); len(all) > 0 {
		return all[0].target.Addr
	}
	return addr
}

// Addresses returns all that the host has, oldest first.
func (h *Host) Addresses() (all []netip.Addr) {
	for _, c := range h.claims {
		if c.target.Addr.IsValid() {
			all = append(all, c.target.Addr)
		}
	}
	return all
}

// claimsLike returns the claims of a target's kind: names, IPv4 addresses or IPv6 addresses.
func (h *Host) claimsLike(target wire.Target) (all []*claim) {
	for _, c := range h.claims {
		if c.target.Addr.BitLen() == target.Addr.BitLen() {
			all = append(all, c)
		}
	}
	return all
}

func (h *Host) entry(now mono.Time) wire.HostEntry {
	e := wire.HostEntry{MAC: h.mac, Idle: now.Sub(h.seen)}
	for _, c := range h.claims {
		e.Claims = append(e.Claims, wire.HostClaim{Target: c.target, Age: now.Sub(c.since)})
	}
	return e
}

// sameAge is how far two nodes may differ on a claim's age, by rounding and a flood's delay.
const sameAge = 2 * time.Second

// beats reports whether a claim prevails over a rival host's: the older does, and else the lower MAC address.
func (c *claim) beats(now mono.Time, rival wire.MAC, rivalAge time.Duration) bool {
	if c.host.addr.IsValid() {
		return false // it was only inferred from a packet
	}
	if lead := min(now.Sub(c.since), wire.MaxClaimAge).Truncate(time.Second) - rivalAge; lead.Abs() > sameAge {
		return lead > 0
	}
	return string(c.host.mac[:]) < string(rival[:])
}
