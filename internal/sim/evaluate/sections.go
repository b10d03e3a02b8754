package main

import (
	"slices"

	"castor/internal/sim"
	"castor/internal/sim/plot"
)

func sections() []section {
	return slices.Concat(pageSections(), loadSections(), castorSections(), multicastSections(), rivalSections(), publishedSections())
}

// castorSections compare the daemon's policy with the report's.
func castorSections() []section {
	const standard, noRescue, paper = sim.Castor, sim.CastorNoRescue, sim.CastorPaper
	all := []string{standard, noRescue, paper}
	moving := []column{deliverable, delivery(standard), delivery(noRescue), delivery(paper), defaultDelay, air(standard), air(paper), airRatio(paper)}
	hundred := []study{
		{title: "no attacker", scenario: "table1"},
		{title: "20% blackholes", scenario: "blackholes-moving"},
		{title: "50% blackholes", scenario: "blackholes-moving", set: []string{"attack.blackhole.share=0.5"}},
	}
	return []section{
		{name: "moving", protocols: all, set: []string{"duration=90s"}, heading: "100 moving nodes", columns: moving, studies: hundred},
		{
			name: "scale", protocols: all, set: []string{"duration=45s"}, heading: "400 moving nodes", columns: moving,
			studies: []study{{title: "20% blackholes", scenario: "scale"}},
		},
		{
			name: "five-minutes", protocols: []string{standard}, set: []string{"duration=300s"}, heading: "100 moving nodes",
			studies: append(slices.Clone(hundred), study{title: "400 nodes, 20% blackholes", scenario: "scale"}),
			columns: []column{deliverable, delivery(standard), defaultDelay, air(standard)},
		},
		{
			name: "recovery", protocols: all, set: []string{"duration=60s"}, heading: "scenario",
			studies: []study{
				{scenario: "blackhole", plots: []drawing{{file: "blackhole", title: "20 of 100 static nodes turn into blackholes"}}},
				{scenario: "wormhole", plots: []drawing{{file: "wormhole", title: "A wormhole with three exits stops passing data"}}},
			},
			columns: []column{delivery(standard), delivery(noRescue), delivery(paper), recovery(standard), recovery(noRescue), recovery(paper)},
		},
		{
			name: "load", protocols: []string{standard, paper}, set: []string{"duration=25s"}, heading: "packets a second in each flow",
			studies: []study{{
				scenario: "load", sweep: "traffic.rate=4,8,16,32,64",
				plots: []drawing{{file: "load", title: "Five flows among 100 static nodes", x: "packets a second in each flow", figure: &plot.Goodput}},
			}},
			columns: []column{offered, goodput(standard), goodput(paper), defaultDelay},
		},
	}
}

var shortAttack = []string{"attack.start=10s", "measure_from=20s", "duration=40s"}

func named(scenarios ...string) (studies []study) {
	for _, name := range scenarios {
		studies = append(studies, study{scenario: name})
	}
	return studies
}
