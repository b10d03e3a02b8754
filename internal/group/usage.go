package group

import "castor/internal/base/fair"

// Usage lists the tables of multicast. Of those that each group or source has, it gives the fullest.
func (t *Table) Usage() []fair.Usage {
	var included, members, held, keys, weight int
	for _, i := range t.joined {
		included = max(included, len(i.included))
	}
	for g := range t.sending.Values() {
		members, held = max(members, len(g.members)), held+len(g.held)
	}
	for s := range t.sources.Values() {
		keys, weight = max(keys, len(s.keys)), weight+1+len(s.keys)
	}
	return []fair.Usage{
		{Name: "joined_groups", Used: len(t.joined), Limit: maxJoined},
		{Name: "group_filter", Used: included, Limit: maxIncluded},
		{Name: "sent_groups", Used: t.sending.Len(), Limit: maxSending},
		{Name: "group_members", Used: members, Limit: maxMembers},
		{Name: "held_packets", Used: held, Limit: maxHeld},
		{Name: "group_sources", Used: weight, Limit: maxSourcesAndKeys},
		{Name: "source_keys", Used: keys, Limit: maxKeys},
	}
}
