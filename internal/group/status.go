package group

import (
	"maps"
	"net/netip"
	"slices"

	"castor/internal/base/smallsort"
)

// Status describes a group that this node has joined or sends to.
type Status struct {
	Group           netip.Addr
	Joined, Sending bool
	// Members names those to whom this node sends, in order.
	Members []string
	// Flooded is set if they are so many that packets are flooded.
	Flooded bool
}

// Status describes the groups, ordered by address.
func (t *Table) Status() []Status {
	all := map[netip.Addr]Status{}
	for group := range t.joined {
		all[group] = Status{Group: group, Joined: true}
	}
	for g := range t.sending.Values() {
		s := Status{Group: g.group, Joined: t.joined[g.group] != nil, Sending: true, Flooded: t.floods(g)}
		for _, m := range g.members {
			s.Members = append(s.Members, m.certificate.Name)
		}
		slices.Sort(s.Members)
		all[g.group] = s
	}
	return smallsort.Sorted(maps.Values(all), func(a, b Status) int { return a.Group.Compare(b.Group) })
}
