package group

import (
	"bytes"
	"net/netip"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// The plain hosts that a node serves get half of each table, and half of its floods.
const (
	maxHostsJoined  = maxJoined / 2
	maxHostsSending = maxSending / 2
	maxSendingEach  = 8
	// hostByteUnit is what a token of hostBytes pays for, and floodUnit what one of hostFloods does.
	hostByteUnit = 64
	floodUnit    = 512
)

var (
	// A group that is new to this node causes floods. These bound such groups, for one host and for all.
	hostGroups  = ratelimit.Rate{Every: time.Minute, Burst: 16}
	hostsGroups = ratelimit.Rate{Every: 20 * time.Second, Burst: 64}
	// hostBytes bounds one host's broadcasts, and hostFloods the floods of all, for broadcasts and large groups.
	hostBytes  = ratelimit.Rate{Every: 200 * time.Millisecond, Burst: 256}
	hostFloods = ratelimit.Rate{Every: time.Second, Burst: 20}
)

// Account is what one plain host has spent. The zero Account is new.
type Account struct {
	groups, broadcasts ratelimit.Bucket
	sending            int
}

// lanShare is what all plain hosts of this node have spent.
type lanShare struct {
	joined, sending int
	groups, floods  ratelimit.Bucket
	// batch holds their broadcasts until batchAt. They always wait, since compression lets more of them through.
	batch   wire.Batch
	batchAt mono.Time
}

func (t *Table) affordGroup(now mono.Time, by *Account) bool {
	ok := by.groups.Has(now, hostGroups, 1) && t.lan.groups.Take(now, hostsGroups, 1) && by.groups.Take(now, hostGroups, 1)
	if !ok {
		t.counters.Drop(tally.OverBudget)
	}
	return ok
}

// JoinForHosts puts this node in a group for its plain hosts, and reports whether it could. by is the first of them.
func (t *Table) JoinForHosts(now mono.Time, by *Account, group netip.Addr) bool {
	i := t.joined[group]
	switch {
	case t.Reach(group) != Members:
		return false
	case i != nil && i.hosts:
		return true
	case t.lan.joined == maxHostsJoined || i == nil && len(t.joined) == maxJoined:
		t.counters.Drop(tally.TableFull)
		return false
	case i == nil || len(i.included) > 0:
		if !t.affordGroup(now, by) {
			return false
		}
		if i == nil {
			i = &interest{group: group}
			t.joined[group] = i
		}
		i.since = now
		t.report(now, i)
	}
	i.hosts = true
	t.lan.joined++
	return true
}

// LeaveForHosts undoes JoinForHosts.
func (t *Table) LeaveForHosts(group netip.Addr) {
	if i := t.joined[group]; i != nil && i.hosts {
		i.hosts = false
		t.lan.joined--
		t.leaveIfUnwanted(i)
	}
}

// AffordForHost charges a plain host for a packet that everybody gets. If it fails, nobody may get the packet, on this node's LANs either.
func (t *Table) AffordForHost(now mono.Time, by *Account, packet []byte) bool {
	if _, dst, _ := ippkt.Addresses(packet); t.Reach(dst) != Everybody {
		return true
	}
	t.counters.GroupPackets++
	afforded := by.broadcasts.Take(now, hostBytes, 1+len(packet)/hostByteUnit)
	if !afforded {
		t.counters.Drop(tally.BroadcastLimit)
	}
	return afforded
}

// SendForHost takes a plain host's packet for an address that is not unicast. The caller has checked its source, and AffordForHost.
func (t *Table) SendForHost(now mono.Time, by *Account, packet []byte) {
	_, dst, _ := ippkt.Addresses(packet)
	switch reach := t.Reach(dst); {
	case reach == Nobody:
		t.counters.Drop(tally.NotUnicast)
	case reach == Everybody:
		t.broadcastForHost(now, packet)
	case t.sending.Get(dst) != nil:
		t.send(now, dst, packet, true)
	case by.sending == maxSendingEach || t.lan.sending == maxHostsSending:
		t.counters.Drop(tally.TableFull)
	case t.affordGroup(now, by):
		t.sending.Put(dst, false, 1, &outgroup{group: dst, queriedAt: mono.LongAgo, opener: by})
		by.sending++
		t.lan.sending++
		t.send(now, dst, packet, true)
	}
}

// affordGroupFlood leaves half of the hosts' burst to their broadcasts, which can't go as copies instead.
func (t *Table) affordGroupFlood(now mono.Time, size int) bool {
	cost := 1 + size/floodUnit
	return t.lan.floods.Has(now, hostFloods, hostFloods.Burst/2+cost) && t.lan.floods.Take(now, hostFloods, cost)
}

func (t *Table) broadcastForHost(now mono.Time, packet []byte) {
	if !t.lan.batch.HasRoom(packet) && t.lan.floods.Has(now, hostFloods, 1) {
		t.floodHostBatch(now)
	}
	if !t.lan.batch.HasRoom(packet) {
		t.counters.Drop(tally.BroadcastLimit)
		return
	}
	if t.lan.batch = append(t.lan.batch, bytes.Clone(packet)); len(t.lan.batch) == 1 {
		// Half of the burst is for batches that are full.
		t.lan.batchAt = max(t.soon(now, announceWithin), min(t.lan.floods.ReadyAt(hostFloods, hostFloods.Burst/2), now.Add(hostFloods.Every)),
			t.lan.floods.ReadyAt(hostFloods, 1))
	}
}

func (t *Table) floodHostBatch(now mono.Time) {
	size := t.floodPackets(now, t.lan.batch)
	t.lan.floods.Charge(now, hostFloods, 1+size/floodUnit)
	t.lan.batch, t.lan.batchAt = nil, mono.Never
}
