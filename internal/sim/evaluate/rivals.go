package main

import (
	"slices"
	"time"

	"castor/internal/sim"
	"castor/internal/sim/plot"
)

// allRivals picks every section whose name starts with it.
const allRivals = "rivals"

// Fewer seeds keep these sections to about 20 minutes of one core.
const rivalRuns, scaleRuns = 5, 3

// The head start stands for the report's hour, in which waypoint nodes gather and slow down.
var (
	settled = []string{"warmup=20s", "mobility.head_start=600s"}
	steady  = slices.Concat(settled, []string{"duration=60s", "measure_from=20s"})
	sudden  = slices.Concat(settled, []string{"duration=80s"})
)

// wakeEarly gives Sprout up to the report's minute to flood its links, on the same
// trajectories. The others need less, and simulating it would be wasted.
func wakeEarly(e *sim.Experiment) {
	if e.Label.Protocol == sim.Sprout || e.Label.Protocol == sim.SproutTrueLink {
		s := &e.Scenario
		extra := min(40*time.Second, s.Mobility.HeadStart.Duration)
		s.Warmup.Duration += extra
		s.Mobility.HeadStart.Duration -= extra
	}
}

// contenders keeps one order, and so one colour for each in all plots.
func contenders(more ...string) []string {
	return append([]string{sim.Castor, sim.Flood, sim.AODV, sim.DSR, sim.SEAD, sim.Ariadne, sim.SRP, sim.Sprout, sim.ODSBR}, more...)
}

// shares sweeps one kind of attacker among static and among moving nodes.
func shares(attacker string, drawn *plot.Figure) (studies []study) {
	for _, nodes := range []struct{ name, model string }{{"static", "static"}, {"moving", "waypoint"}} {
		studies = append(studies, study{
			title: nodes.name + ",", scenario: "table1", set: []string{"mobility.model=" + nodes.model}, sweep: "attack." + attacker + ".share=0,0.2,0.4",
			plots: []drawing{{
				file: "rivals-" + attacker + "s-" + nodes.name + "-" + drawn.Name, title: "100 " + nodes.name + " nodes",
				x: "share of " + attacker + "s", figure: drawn,
			}},
		})
	}
	return studies
}

func rivalSections() []section {
	withPaper := contenders(sim.CastorPaper)
	delivered := []figure{{"", deliveryCell}}
	recovered := []figure{{", delivered", deliveryCell}, {", recovery in s", recoveryCell}}
	all := []section{
		{name: "blackholes", protocols: withPaper, set: steady, studies: shares("blackhole", &plot.Delivery), figures: delivered},
		{name: "bandwidth", protocols: withPaper, set: steady, studies: shares("blackhole", &plot.Air), figures: []figure{{"", airCell}}},
		{
			name: "delay", protocols: withPaper, set: steady, figures: []figure{{"", delayCell}},
			studies: []study{{title: "no attacker", scenario: "table1"}, {title: "20% blackholes", scenario: "blackholes-moving"}},
		},
		{name: "grayholes", protocols: withPaper, set: steady, studies: shares("grayhole", &plot.Delivery), figures: delivered},
		{
			name: "recovery", protocols: withPaper, set: sudden, figures: recovered,
			studies: []study{{scenario: "blackhole", plots: []drawing{{file: "rivals-recovery", title: "20 of 100 static nodes turn into blackholes"}}}},
		},
		{
			// The recovery section has castor-paper, whose collapse here takes long to simulate.
			name: "wormhole", protocols: contenders(sim.AriadneLeashes, sim.SproutTrueLink), set: sudden, figures: recovered,
			studies: []study{{scenario: "wormhole", plots: []drawing{{file: "rivals-wormhole", title: "A wormhole with three exits stops passing data"}}}},
		},
		{
			name: "attacks", protocols: contenders(sim.AriadneRAP), set: slices.Concat(steady, []string{"attack.start=0s"}), figures: delivered,
			studies: named("rushing", "tunnel", "liar"),
		},
		{
			name: "pause", protocols: withPaper, set: steady, figures: delivered,
			studies: []study{{
				title: "pause", scenario: "blackholes-moving", sweep: "mobility.pause=0s,100s,600s",
				plots: []drawing{{file: "rivals-pause", title: "100 moving nodes, 20% blackholes", x: "pause at each waypoint", figure: &plot.Delivery}},
			}},
		},
		{
			name: "scale", protocols: contenders(), set: slices.Concat(settled, []string{"duration=30s", "measure_from=10s"}), mostRuns: scaleRuns,
			figures: []figure{{" nodes", deliveryCell}, {", air bytes", airCell}},
			studies: []study{{
				scenario: "blackholes-moving", sweep: "nodes=50,100,200,400",
				plots: []drawing{
					{file: "rivals-scale-delivery", title: "Moving nodes, 20% blackholes", figure: &plot.Delivery},
					{file: "rivals-scale-air", title: "Moving nodes, 20% blackholes", figure: &plot.Air},
				},
			}},
		},
	}
	for i := range all {
		s := &all[i]
		// These are the report's experiments, and its blackholes tell no lies.
		s.name, s.heading, s.set = allRivals+"-"+s.name, "protocol", append(slices.Clip(s.set), "attack.lie=false")
		if s.mostRuns == 0 {
			s.mostRuns = rivalRuns
		}
	}
	return all
}
