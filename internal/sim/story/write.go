package story

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"castor/internal/base/mono"
)

// Write prints the story, once the run has ended.
func (s *Story) Write(out io.Writer) error {
	nodes, pkts := s.nodeNames(), newPKTNames()
	attackers := s.attackers(nodes)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Flow %d of %d, seed %d: from %s to %s. Attackers: %s.\n\n", s.number, len(s.cast.Flows), s.seed,
		nodes.ofNumber(s.flow().Source), nodes.ofNumber(s.flow().Destination), cmp.Or(attackers, "none"))
	fmt.Fprintln(table, "  SECONDS\tNODE\tPKT\tSTEP [NEIGHBOURS]")

	traffic := mono.Time(0).Add(s.scenario.Warmup.Duration)
	row := func(at mono.Time, node, pkt, text string) {
		fmt.Fprintf(table, "%9.3f\t%s\t%s\t%s\n", at.Sub(traffic).Seconds(), node, pkt, text)
	}
	attack := mono.Never
	if attackers != "" {
		attack = traffic.Add(s.scenario.Attack.Start.Duration)
	}
	markAttack := func(now mono.Time) {
		if attack != mono.Never && now >= attack {
			row(attack, "-", "-", "the attack starts")
			attack = mono.Never
		}
	}
	for _, l := range s.lines() {
		markAttack(l[0].time)
		node, text := l.describe(nodes)
		row(l[0].time, node, pkts.of(l[0].pkt), text)
	}
	markAttack(mono.Never)
	return table.Flush()
}

func (l line) describe(names nodeNames) (node, text string) {
	if len(l) > 1 {
		return fmt.Sprint(l.nodes(), " relays"), l.counts()
	}
	first := l[0]
	node = names.of(first.node)
	if len(first.neighbors) == 0 {
		return node, first.reason()
	}
	var neighbors []string
	for _, name := range first.neighbors {
		neighbors = append(neighbors, names.of(name))
	}
	return node, fmt.Sprintf("%s [%s]", first.reason(), strings.Join(neighbors, " "))
}

// attackers lists each kind of attack with its members, and is empty if there is none.
func (s *Story) attackers(names nodeNames) string {
	var kinds []string
	for _, group := range s.scenario.Attack.Groups() {
		words := []string{group.Name}
		for _, member := range s.cast.Members[group.Group] {
			words = append(words, names.ofNumber(member))
		}
		if len(words) > 1 {
			kinds = append(kinds, strings.Join(words, " "))
		}
	}
	if exits := s.scenario.Attack.Wormhole.Exits; exits > 0 {
		kinds = append(kinds, fmt.Sprintf("a wormhole with %d exits", exits))
	}
	return strings.Join(kinds, "; ")
}
