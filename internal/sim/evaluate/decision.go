package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"castor/internal/sim"
	"castor/internal/sim/result"
)

// pageSections are those of docs/evaluation.md: what a reader needs to choose a mesh.
func pageSections() []section {
	const calls, flows = "traffic.flows=3", "traffic.flows=50"
	compared := []column{
		{"Castor", func(row []result.Summary) string { return outcome(pick(row, sim.Castor)) }},
		{"best rival", func(row []result.Summary) string {
			best := bestRival(row)
			return fmt.Sprintf("`%s` %s", best.Protocol, outcome(best))
		}},
		{"oracle", func(row []result.Summary) string { return outcome(pick(row, sim.Oracle)) }},
		{"airtime: Castor, rival, oracle", func(row []result.Summary) string {
			return airtimes(pick(row, sim.Castor), bestRival(row), pick(row, sim.Oracle))
		}},
	}
	alone := []column{{"Castor", func(row []result.Summary) string { return outcome(row[0]) }}}
	all := []section{
		{
			name: "wifi", engine: sim.NS3, protocols: []string{sim.Castor, sim.NS3OLSR, sim.NS3AODV, sim.Oracle}, mostRuns: rivalRuns,
			heading: "25 nodes, 802.11g", columns: compared,
			studies: []study{
				{title: "one call", scenario: "g-call"},
				{title: "one call, no fading", scenario: "g-call", set: []string{"radio.fading=0"}},
				{title: "one call, Raspberry Pis", scenario: "g-call", set: []string{"radio.driver=raspberry-pi"}},
				{title: "three calls", scenario: "g-call", set: []string{calls}},
				{title: "all to a gateway", scenario: "g-gateway"},
				{title: "a download", scenario: "g-download"},
			},
		},
		{
			name: "calls", engine: sim.NS3, protocols: []string{sim.Castor}, mostRuns: rivalRuns,
			heading: "one call among 25 nodes", columns: alone,
			studies: []study{
				{title: "walking", scenario: "g-call", set: []string{"mobility.model=waypoint"}},
				{title: "20% blackholes", scenario: "g-call", set: []string{"attack.blackhole.share=0.2"}},
			},
		},
		{
			name: "ordinary", protocols: []string{sim.Castor, sim.AODV, sim.DSR, sim.Oracle}, mostRuns: rivalRuns,
			heading: "802.11b at 11 Mbit/s", columns: compared,
			studies: []study{
				{title: "100 nodes, 5 flows", scenario: "many-flows", set: []string{"traffic.flows=5"}},
				{title: "100 nodes, 25 flows", scenario: "many-flows"},
				{title: "100 nodes, 50 flows", scenario: "many-flows", set: []string{flows}},
				{title: "100 nodes, all to a gateway", scenario: "gateway"},
				{title: "25 nodes, all to all", scenario: "all-to-all"},
				{title: "87 nodes, poor links", scenario: "community"},
			},
		},
		{
			// Forty seconds of head start let Sprout wake early, and leave the nodes about as fast and as spread as they began.
			name: "hostile", set: []string{"warmup=20s", "mobility.head_start=40s", "duration=60s"}, heading: "802.11b at 1 Mbit/s", columns: compared,
			protocols: []string{sim.Castor, sim.Flood, sim.AODV, sim.SRP, sim.ODSBR, sim.SproutTrueLink, sim.AriadneLeashes, sim.Oracle},
			studies: []study{
				{title: "moving", scenario: "table1"},
				{title: "moving, 20% blackholes", scenario: "blackholes-moving"},
				{title: "moving, 50% blackholes", scenario: "blackholes-moving", set: []string{"attack.blackhole.share=0.5"}},
				{title: "static, 20% blackholes", scenario: "blackhole"},
				{title: "static, a wormhole", scenario: "wormhole"},
			},
		},
		{
			name: "attacks", protocols: []string{sim.Castor}, set: shortAttack, mostRuns: rivalRuns, heading: "scenario", columns: alone,
			studies: named("grayhole", "on-off", "size-drop", "ack-drop", "tunnel", "rushing", "pass-probes", "unicast-floods", "informed-rushing",
				"sybil", "stolen-credit", "delay", "reorder", "tamper", "payload-swap", "early-replay", "late-replay", "reenact", "decoy",
				"trust-abuse", "flood-replay", "loop", "stranger", "scan", "restart"),
		},
		{
			name: "noise", protocols: []string{sim.Castor}, set: shortAttack, mostRuns: rivalRuns, heading: "scenario",
			studies: named("jammer", "selective-jammer", "flood", "slow-flood", "minted-flood", "acked-flood", "forge"),
			columns: append(alone, exposed, exposedDelivery),
		},
		{
			name: "groups", protocols: []string{sim.Castor, sim.Flood}, mostRuns: rivalRuns, heading: "multicast",
			studies: []study{
				{title: "100 moving nodes, four groups of five", scenario: "multicast", set: []string{"duration=60s", "measure_from=20s"}},
				{title: "25 walking nodes, all report their positions to all", scenario: "positions"},
			},
			columns: []column{
				compared[0],
				{"plain flooding", func(row []result.Summary) string { return outcome(row[1]) }},
				{"airtime: Castor, flooding", func(row []result.Summary) string { return airtimes(row...) }},
			},
		},
	}
	for i := range all {
		all[i].onPage = true
	}
	return all
}

// bestRival is the one that got most across within a second, or downloaded most.
func bestRival(row []result.Summary) result.Summary {
	rivals := slices.DeleteFunc(slices.Clone(row), func(s result.Summary) bool { return s.Protocol == sim.Castor || s.Protocol == sim.Oracle })
	score := func(s result.Summary) float64 { return *cmp.Or(s.OnTime.Within1s, s.Goodput) }
	return slices.MaxFunc(rivals, func(a, b result.Summary) int { return cmp.Compare(score(a), score(b)) })
}

// outcome is the percentages that arrived at all, within 1 s and within 150 ms, or a download's goodput.
func outcome(s result.Summary) string {
	if s.Sent == 0 {
		return result.Number(s.Goodput, s.Margins.Goodput, 0) + " kbit/s"
	}
	percent := func(share *float64) *float64 {
		if share == nil {
			return nil
		}
		return new(100 * *share)
	}
	cell := func(value, margin *float64) string {
		return strings.ReplaceAll(result.Number(percent(value), percent(margin), 0), " ", "")
	}
	return cell(s.DeliveryOfDeliverable, s.Margins.DeliveryOfDeliverable) + " / " +
		cell(s.OnTime.Within1s, s.Margins.OnTime.Within1s) + " / " + cell(s.OnTime.Within150ms, s.Margins.OnTime.Within150ms)
}

func airtimes(summaries ...result.Summary) string {
	var cells []string
	for _, s := range summaries {
		cells = append(cells, result.Number(s.Airtime, nil, 2))
	}
	return strings.Join(cells, ", ")
}
