package hosts

import (
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// inFlight is how long a host's packets may still come from the node that it has left.
const inFlight = time.Second

// Hear takes an announcement that is no likely replay.
func (d *Directory) Hear(now mono.Time, from *identity.Certificate, payload []byte) {
	if len(payload) > 0 && wire.PayloadKind(payload[0]) == wire.PayloadHosts {
		d.hearList(now, from, payload[1:])
	} else if d.lan != nil {
		d.hearLookup(now, payload)
	}
}

func (d *Directory) hearLookup(now mono.Time, payload []byte) {
	for target := range wire.LookupTargets(payload) {
		if h := d.Find(now, target); h.Local() {
			d.announceSoon(now, h, urgent)
		} else {
			d.Seek(now, target.Addr)
		}
	}
}

func (d *Directory) hearList(now mono.Time, from *identity.Certificate, content []byte) {
	list, err := d.open(from, content)
	if err != nil || !from.MayServeHosts() {
		d.cfg.Counters.Drop(tally.BadPayload)
		return
	}
	for _, e := range list.Entries {
		d.hearEntry(now, from, e)
	}
	if list.Asks {
		d.Meet(now)
	}
}

func (d *Directory) open(from *identity.Certificate, content []byte) (wire.HostList, error) {
	plaintext, err := d.cipher.Open(content, from.ID[:])
	if err != nil {
		return wire.HostList{}, err
	}
	return wire.ParseHostList(plaintext, d.Plan.Prefix)
}

// hearEntry puts a host at the node that has seen it last.
func (d *Directory) hearEntry(now mono.Time, from *identity.Certificate, e wire.HostEntry) {
	h, seen := d.local[e.MAC], now.Add(-e.Idle)
	if h == nil {
		h = d.remote.Get(key{mac: e.MAC})
	}
	switch {
	case len(e.Claims) == 0:
		if h.servedBy(from) {
			d.forget(h)
		}
		return
	case h == nil:
		h = &Host{key: key{mac: e.MAC}}
	case h.Local() && d.isCopy(now, h, seen):
	case h.Local() && seen <= h.seen:
		d.announceSoon(now, h, urgent) // that node has missed the move
		return
	case h.Local():
		d.challenge(now, h)
	case h.server != nil && !h.servedBy(from) && seen <= h.seen:
		return
	}
	h.seen = seen
	for _, c := range e.Claims {
		d.hearClaim(now, from, h, c)
	}
	d.place(now, h, from)
}

func (h *Host) servedBy(node *identity.Certificate) bool {
	return h != nil && h.server != nil && h.server.ID == node.ID
}

// hearClaim adds to a host's claims. Those that the list lacks stay: its node may have restarted, and not know them yet.
func (d *Directory) hearClaim(now mono.Time, from *identity.Certificate, h *Host, heard wire.HostClaim) {
	target, since := heard.Target, now.Add(-heard.Age)
	switch c := d.claims[target]; {
	case d.own.Owns(target.Addr) || d.own.Name == target.Name:
		d.object(now)
	case c == nil:
		if d.claimable(target) {
			d.grant(now, h, target, from).since = since
		}
	case c.host == h:
		c.since, c.used = min(c.since, since), now
	case !c.beats(now, h.mac, heard.Age):
		d.dispossess(c)
		d.grant(now, h, target, from).since = since
	case c.host.Local():
		d.announceSoon(now, c.host, urgent)
	}
}

// place files a host under another node, or with nil under none.
func (d *Directory) place(now mono.Time, h *Host, server *identity.Certificate) {
	var owner identity.ID
	if server != nil {
		owner = server.ID
	}
	h.server, h.listed = server, now
	if d.endVisit(h); len(h.claims) == 0 {
		d.forget(h)
		return
	}
	d.remote.Put(h.key, owner, 1, h)
	d.sweepLater(now)
	d.found(now, h)
}

// MaySendFrom reports whether a node may pass on packets of a host with an address. Only that node
// can check which host has sent them, so any that may serve hosts is believed, unless the host is here.
func (d *Directory) MaySendFrom(node *identity.Certificate, src netip.Addr) bool {
	target := wire.Target{Addr: src}
	if c := d.claims[target]; c != nil {
		return node.MayServeHosts() && !c.host.Local()
	}
	return node.MayServeHosts() && src.IsValid() && d.claimable(target)
}

// Serves reports whether a host with an address is known to be at a node.
func (d *Directory) Serves(node *identity.Certificate, addr netip.Addr) bool {
	return d.Holder(wire.Target{Addr: addr}).servedBy(node)
}

// Vouch is MaySendFrom for a packet within a session, which can't be a replay, and so shows where answers
// must go. disputed says that the address was thought to be elsewhere, which that node should be told.
func (d *Directory) Vouch(now mono.Time, node *identity.Certificate, src netip.Addr) (ok, disputed bool) {
	target := wire.Target{Addr: src}
	switch h := d.Holder(target); {
	case !node.MayServeHosts():
		return false, false
	case h.Local():
		return false, true
	case h.servedBy(node):
		h.listed = now
	case h == nil:
		if !d.claimable(target) {
			return false, false
		}
		h = &Host{key: key{addr: src}, seen: now}
		d.grant(now, h, target, node)
		d.place(now, h, node)
	case h.server == nil || now.Sub(h.seen) > inFlight:
		disputed, h.seen = h.server != nil, now
		d.place(now, h, node)
	}
	return true, disputed
}

// HandleMisplaced takes a node's word that a host is not where this one takes it to be.
func (d *Directory) HandleMisplaced(now mono.Time, from *identity.Certificate, content []byte) {
	addr, err := wire.ParseMisplaced(content)
	switch h := d.Holder(wire.Target{Addr: addr}); {
	case err != nil:
		d.cfg.Counters.Drop(tally.BadPayload)
	case h.Local():
		d.announceSoon(now, h, urgent) // a rival, if there is one, then objects or yields
	case h.servedBy(from):
		h.server = nil
	}
}
