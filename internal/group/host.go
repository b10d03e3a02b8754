package group

import (
	"net/netip"
	"slices"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
)

const (
	maxJoined = 256
	// maxIncluded bounds the sources of a source-specific join.
	maxIncluded = 64
)

// interest is a group that a program on this node has joined, or one of its plain hosts.
type interest struct {
	group      netip.Addr
	own, hosts bool
	// included is empty if any source will do for the programs, as it does for plain hosts. Excluding is left to the host's stack.
	included []netip.Addr
	since    mono.Time
	// reports is how many more times to announce it, next at reportAt.
	reports  int
	reportAt mono.Time
}

func (t *Table) wants(group netip.Addr, source *identity.Certificate) bool {
	i := t.joined[group]
	sendsFrom := func(addr netip.Addr) bool { return source.Owns(addr) || t.host.Serves(source, addr) }
	return i != nil && (i.hosts || len(i.included) == 0 || slices.ContainsFunc(i.included, sendsFrom))
}

// HasOwnGroups reports whether a program on this node is in a group, or listens to mDNS.
func (t *Table) HasOwnGroups() bool { return t.ownJoined > 0 || t.ownMDNS[0] || t.ownMDNS[1] }

// follow applies a record of the host's IGMP or MLD.
func (t *Table) follow(now mono.Time, r ippkt.Record) {
	if i := slices.Index(multicastDNS, r.Group); i >= 0 {
		t.ownMDNS[i] = r.Change != ippkt.ToInclude
	}
	if t.Reach(r.Group) != Members {
		return
	}
	i := t.joined[r.Group]
	if i != nil && !i.own {
		i = nil
	}
	var included []netip.Addr
	switch r.Change {
	case ippkt.IsExclude, ippkt.ToExclude:
		t.join(now, r.Group, nil)
		return
	case ippkt.ToInclude:
		included = r.Sources
	case ippkt.IsInclude, ippkt.Allow, ippkt.Block:
		if i != nil && len(i.included) == 0 {
			return
		}
		if i != nil {
			included = slices.DeleteFunc(slices.Clone(i.included), func(a netip.Addr) bool { return slices.Contains(r.Sources, a) })
		}
		if r.Change != ippkt.Block {
			included = append(included, r.Sources...)
		}
	default:
		return
	}
	if len(included) > maxIncluded {
		t.counters.Drop(tally.TableFull)
		included = included[:maxIncluded]
	}
	if len(included) > 0 {
		t.join(now, r.Group, included)
	} else if i != nil {
		i.own, i.included = false, nil
		t.ownJoined--
		t.leaveIfUnwanted(i)
	}
}

// leaveIfUnwanted announces nothing: each source gets a report when its next packet comes.
func (t *Table) leaveIfUnwanted(i *interest) {
	if !i.own && !i.hosts {
		delete(t.joined, i.group)
		t.unreported = slices.DeleteFunc(t.unreported, func(other *interest) bool { return other == i })
	}
}

func (t *Table) join(now mono.Time, group netip.Addr, included []netip.Addr) {
	i := t.joined[group]
	switch {
	case i == nil && len(t.joined) == maxJoined:
		t.counters.Drop(tally.TableFull)
		return
	case i == nil:
		i = &interest{group: group, since: now}
		t.joined[group] = i
		t.report(now, i)
	case len(i.included) > 0 && (len(included) == 0 || slices.ContainsFunc(included, func(a netip.Addr) bool { return !slices.Contains(i.included, a) })):
		i.since = now
		t.report(now, i)
	}
	if !i.own {
		t.ownJoined++
	}
	i.own, i.included = true, included
}
