package hosts

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// A host that is sent packets is probed once it has been silent for probeAfter,
	// again every probeGap, and counts as absent after absentAfter.
	probeAfter  = 2 * time.Second
	probeGap    = time.Second
	absentAfter = 4 * time.Second
	// A host that has been silent for staleAfter, probes and all, may lose its place to a newcomer.
	staleAfter = 3 * sweepPeriod
	// maxChoices bounds the IPv4 addresses that are tried for one host.
	maxChoices = 64
)

var (
	// changeRate bounds one host's new addresses and names.
	changeRate = ratelimit.Rate{Every: 15 * time.Second, Burst: 8}
	// searchRate bounds the searches of one host that find nothing.
	searchRate = ratelimit.Rate{Every: 15 * time.Second, Burst: 8}
	// evictionRate bounds the work that made-up MAC addresses cause once the table is full.
	evictionRate = ratelimit.Rate{Every: 50 * time.Millisecond, Burst: 32}
	// probeRate bounds the broadcasts that ask the LAN for an unknown address.
	probeRate = ratelimit.Rate{Every: 250 * time.Millisecond, Burst: 32}
)

// ErrNoGrant means that the offline authority has not let this node serve hosts.
var ErrNoGrant = errors.New(`the certificate does not allow serving hosts: have it signed again with "castord ca sign --clients"`)

// Serve makes the node serve hosts on a LAN, or with nil no longer.
func (d *Directory) Serve(now mono.Time, lan LAN) error {
	if lan != nil && !d.own.MayServeHosts() {
		return ErrNoGrant
	}
	for _, h := range slices.Clone(d.arrivals) {
		d.Dismiss(now, h)
	}
	d.lan = lan
	d.Rejoin(now)
	return nil
}

// LAN returns what Serve was given.
func (d *Directory) LAN() LAN { return d.lan }

// Knows reports whether a MAC address is a host's, at any node.
func (d *Directory) Knows(mac wire.MAC) bool {
	return d.local[mac] != nil || d.remote.Get(key{mac: mac}) != nil
}

// Arrive notes a frame from a host on the LAN. One that was at another node brings
// its addresses and its name. Arrive returns nil if there is no room, or if the host is barred as a copy.
func (d *Directory) Arrive(now mono.Time, mac wire.MAC) *Host {
	h := d.local[mac]
	if h == nil {
		if h = d.admit(now, mac); h == nil {
			return nil
		}
	} else if h.absent(now) {
		d.announceSoon(now, h, urgent) // others have been told that it is not here
		d.found(now, h)
	}
	h.seen, h.asked = now, mono.Never
	return h
}

func (d *Directory) admit(now mono.Time, mac wire.MAC) *Host {
	h := d.remote.Get(key{mac: mac})
	if h != nil && now < h.barredUntil {
		d.cfg.Counters.Drop(tally.WrongAddress)
		return nil
	}
	if len(d.local) == MaxLocal {
		if h == nil && !d.evictions.Take(now, evictionRate, 1) {
			d.cfg.Counters.Drop(tally.TableFull)
			return nil
		}
		d.forget(d.leastNeeded(now))
	}
	if h == nil {
		h = &Host{key: key{mac: mac}}
	}
	d.remote.Delete(h.key)
	h.server, h.visit = d.own, &visit{arrived: now, stayed: now < h.answerBy, probed: mono.LongAgo, repeatAt: mono.Never}
	d.local[mac], d.arrivals = h, append(d.arrivals, h)
	d.sweepLater(now)
	if len(h.claims) > 0 {
		h.repeatAt = now.Add(repeatGap)
		d.announceSoon(now, h, urgent)
		d.found(now, h)
	}
	return h
}

// leastNeeded picks the longest silent of the stale hosts and the newest quarter, so that
// a wave of made-up MAC addresses can't push out the established ones.
func (d *Directory) leastNeeded(now mono.Time) (least *Host) {
	for i, h := range d.arrivals {
		if (i >= MaxLocal*3/4 || now.Sub(h.seen) > staleAfter) && (least == nil || h.seen < least.seen) {
			least = h
		}
	}
	return least
}

func (d *Directory) found(now mono.Time, h *Host) {
	for _, c := range h.claims {
		d.cfg.Mesh.Found(now, c.target)
	}
}

// Dismiss stops serving a host. Its claims stand, for the node that takes it over.
func (d *Directory) Dismiss(now mono.Time, h *Host) {
	if h.Local() {
		d.place(now, h, nil)
	}
}

func (d *Directory) endVisit(h *Host) {
	if !h.Local() {
		return
	}
	h.visit = nil
	delete(d.local, h.mac)
	d.arrivals = slices.DeleteFunc(d.arrivals, func(other *Host) bool { return other == h })
	for _, c := range slices.Clone(h.claims) {
		if c.usableAt == mono.Never { // nobody has had the chance to object
			d.drop(c)
		}
		c.usableAt = 0
	}
	d.lan.Left(h)
}

// Standing says whether a host may use an address.
type Standing uint8

// The standings.
const (
	Granted Standing = iota
	// Pending is that of a new claim, while other nodes may object, or while the host has made too many.
	Pending
	// Refused is that of an address that is another's, or not for hosts.
	Refused
)

// Use claims an address for a local host, unless it has it already.
func (d *Directory) Use(now mono.Time, h *Host, addr netip.Addr) Standing {
	if !addr.IsValid() {
		return Refused
	}
	return d.claim(now, h, wire.Target{Addr: addr}, false)
}

// claim spares a target its probation if the host had no say in it.
func (d *Directory) claim(now mono.Time, h *Host, target wire.Target, assigned bool) Standing {
	c := d.claims[target]
	if c == nil || c.host != h {
		if !d.free(target) {
			return Refused
		}
		if !h.changes.Take(now, changeRate, 1) {
			d.cfg.Counters.Drop(tally.OverBudget)
			return Pending
		}
		if c != nil {
			d.forget(c.host)
		}
		c = d.grant(now, h, target, nil)
		if !assigned && target.Addr != d.Plan.choice(h.mac, 0) && !d.cfg.Mesh.Alone() {
			c.usableAt = mono.Never
		}
		d.announceSoon(now, h, news)
		d.cfg.Mesh.Found(now, target)
	}
	if c.used, c.witness = now, nil; now < c.usableAt {
		return Pending
	}
	return Granted
}

// free disregards a claim that was only inferred from a packet: the node that has the host will object.
func (d *Directory) free(target wire.Target) bool {
	c := d.claims[target]
	return (c == nil || c.host.addr.IsValid()) && d.claimable(target)
}

// Offer returns the IPv4 address of a local host, and chooses one if it has none.
func (d *Directory) Offer(now mono.Time, h *Host) (addr netip.Addr, ok bool) {
	if addr = h.IPv4(); addr.IsValid() {
		return addr, true
	}
	return d.choose(now, h, 0)
}

// Decline replaces the IPv4 address of a local host, which has found it in use on its LAN.
func (d *Directory) Decline(now mono.Time, h *Host) {
	next := uint8(0)
	for n := range uint8(maxChoices - 1) {
		if d.Plan.choice(h.mac, n) == h.IPv4() {
			next = n + 1
			break
		}
	}
	d.choose(now, h, next)
}

func (d *Directory) choose(now mono.Time, h *Host, from uint8) (addr netip.Addr, ok bool) {
	for n := from; n < maxChoices && h.changes.Has(now, changeRate, 1); n++ {
		addr = d.Plan.choice(h.mac, n)
		// Some programs refuse an address that ends in 0 or 255.
		if last := addr.As4()[3]; last != 0 && last != 255 && d.claims[wire.Target{Addr: addr}] == nil &&
			d.claim(now, h, wire.Target{Addr: addr}, true) == Granted {
			return addr, true
		}
	}
	return netip.Addr{}, false
}

// SetName gives a local host a name. If that is taken, the end of its MAC address is added.
func (d *Directory) SetName(now mono.Time, h *Host, name string) {
	if name == "" {
		return
	}
	suffix := fmt.Sprintf("-%x", h.mac[4:])
	if d.claim(now, h, wire.Target{Name: name}, false) == Refused {
		d.claim(now, h, wire.Target{Name: name[:min(len(name), identity.MaxNameLength-len(suffix))] + suffix}, false)
	}
}

// Deliver sends a packet to a local host. If that has been silent, it may have left unnoticed, and is probed.
func (d *Directory) Deliver(now mono.Time, h *Host, packet []byte) {
	d.lan.Unicast(h, packet)
	if now.Sub(h.seen) >= probeAfter {
		d.probe(now, h)
	}
}

func (d *Directory) probe(now mono.Time, h *Host) {
	if now.Sub(h.probed) < probeGap {
		return
	}
	// Every host answers for its IPv4 address, but it may have given up an IPv6 one.
	addresses := h.Addresses()
	if addr := h.IPv4(); addr.IsValid() {
		addresses = []netip.Addr{addr}
	}
	for _, addr := range addresses {
		h.probed, h.asked = now, min(h.asked, now)
		d.lan.Probe(h, addr)
	}
}

// absent takes two lost probes at least, as a phone that sleeps may miss one.
func (h *Host) absent(now mono.Time) bool {
	return h.asked < h.probed && now.Sub(h.asked) >= absentAfter
}

// Seek asks the LAN for an address that Find has no answer for. A host that is silent is unknown after a restart.
func (d *Directory) Seek(now mono.Time, addr netip.Addr) {
	switch h := d.Holder(wire.Target{Addr: addr}); {
	case d.lan == nil || !d.Plan.ForHosts(addr):
	case h.Local():
		d.probe(now, h)
	case d.probes.Take(now, probeRate, 1):
		d.lan.Probe(nil, addr)
	}
}

// AffordSearch charges a local host for a search. RefundSearch follows if that succeeds.
func (h *Host) AffordSearch(now mono.Time) bool {
	return h.Local() && h.search.Take(now, searchRate, 1)
}

// RefundSearch undoes AffordSearch. The host may be nil, or have left.
func (h *Host) RefundSearch() {
	if h.Local() {
		h.search.Refund(searchRate.Every)
	}
}
