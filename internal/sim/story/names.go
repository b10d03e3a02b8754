package story

import (
	"cmp"
	"fmt"

	"castor/internal/route"
	"castor/internal/sim/network"
)

// nodeNames maps the name in a node's certificate to the one in the story.
type nodeNames map[string]string

// nodeNames uses a topology's own names, and marks the attackers.
func (s *Story) nodeNames() nodeNames {
	names := nodeNames{}
	if s.scenario.Graph != nil {
		for number, name := range s.scenario.Names() {
			names[network.HostName(number)] = name
		}
	}
	for _, group := range s.scenario.Attack.Groups() {
		if group.Group == &s.scenario.Attack.Restart { // it befalls honest nodes
			continue
		}
		for _, member := range s.cast.Members[group.Group] {
			names[network.HostName(member)] = names.ofNumber(member) + "*"
		}
	}
	return names
}

func (n nodeNames) of(certified string) string { return cmp.Or(n[certified], certified) }

func (n nodeNames) ofNumber(number int) string { return n.of(network.HostName(number)) }

// pktNames gives signed PKTs and announcements short numbers, in place of their stamps.
type pktNames struct{ signed, announcements map[pkt]int }

func newPKTNames() pktNames { return pktNames{map[pkt]int{}, map[pkt]int{}} }

func (n pktNames) of(p pkt) string {
	switch {
	case p.Seq == route.NoSeq:
		return "-"
	case p.announcement:
		return fmt.Sprint("a", ordinal(n.announcements, p))
	case p.Seq.Signed():
		return fmt.Sprint("s", ordinal(n.signed, p))
	}
	return fmt.Sprint(uint64(p.Seq))
}

func ordinal(seen map[pkt]int, p pkt) int {
	if seen[p] == 0 {
		seen[p] = len(seen) + 1
	}
	return seen[p]
}
