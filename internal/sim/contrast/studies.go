package main

import (
	"slices"

	"castor/internal/sim"
	"castor/internal/sim/result"
)

var (
	delivery = figure{"delivery, %", func(s result.Summary) *float64 { return scaled(s.DeliveryOfDeliverable, 100) }}
	onTime   = figure{"in 150 ms, %", func(s result.Summary) *float64 { return scaled(s.OnTime.Within150ms, 100) }}
	airtime  = figure{"airtime, ms/s", func(s result.Summary) *float64 { return scaled(s.Airtime, 1000) }}
	control  = figure{"control, kB", func(s result.Summary) *float64 {
		return new(float64(s.AirBytes["broadcast_control"]+s.AirBytes["unicast_control"]) / 1000)
	}}
	median = figure{"median delay, ms", func(s result.Summary) *float64 {
		if s.Delay == nil {
			return nil
		}
		return &s.Delay.P50
	}}
)

func scaled(value *float64, by float64) *float64 {
	if value == nil {
		return nil
	}
	return new(*value * by)
}

func count(counter string) figure {
	return figure{counter, func(s result.Summary) *float64 { return new(float64(s.Counters[counter])) }}
}

func studies() []study {
	return slices.Concat(dsrStudies(), seadStudies(), tikStudies(), rapStudies(), costStudies())
}

func dsrStudies() []study {
	loaded := func(flows string) study {
		return study{
			name: "dsr-load-" + flows, scenario: "hu-rap", set: []string{"traffic.flows=" + flows, "traffic.payload=512", "duration=100s", "measure_from=20s"},
			runs: 10, variants: []variant{under(sim.DSR), under(sim.DSRLoad)}, figures: []figure{delivery, median, control},
		}
	}
	return []study{
		loaded("20"), loaded("26"),
		{
			name: "dsr-signal", scenario: "hu", set: []string{"traffic={pattern='calls',flows=1,rate=25,payload=160}", "duration=100s"}, runs: 60,
			variants: []variant{under(sim.DSR), under(sim.DSRSignal)}, figures: []figure{delivery, onTime, count("frames_undelivered"), control},
		},
	}
}

func seadStudies() []study {
	variants := []variant{under(sim.SEAD), under(sim.SEADHashTrees)}
	small := []string{"nodes=30", "mobility.model=static", "warmup=20s", "duration=30s", "measure_from=0s", "attack.start=0s"}
	return []study{
		{name: "sead-liars", scenario: "liar", set: small, runs: 10, variants: variants, figures: []figure{delivery, airtime}},
		{name: "sead-rushing", scenario: "rushing", set: small, runs: 10, variants: variants, figures: []figure{delivery, airtime}},
	}
}

func tikStudies() []study {
	variants := []variant{under(sim.Ariadne)}
	for _, clockError := range []string{"183ns", "680ns", "1500ns", "3us", "10us"} {
		variants = append(variants, under(sim.AriadneTIK, "radio.clock_error="+clockError))
	}
	return []study{{name: "tik", scenario: "wormhole", set: []string{"duration=40s"}, runs: 10, variants: variants, figures: []figure{delivery}}}
}

func rapStudies() []study {
	const rap, additive, noRTS = sim.AriadneRAP, "radio.interference=additive", "radio.rts_cts=false"
	const slowBroadcasts = "radio.broadcast_rate=1"
	figures := []figure{delivery, median, count("discoveries")}
	return []study{
		{
			name: "rap-moving", scenario: "hu-rap", runs: 6, figures: figures,
			variants: []variant{
				under(rap, additive, noRTS), under(rap, additive), under(rap, noRTS), under(rap), under(sim.Ariadne),
				under(rap, slowBroadcasts), under(sim.Ariadne, slowBroadcasts),
			},
		},
		{
			name: "rap-static", scenario: "hu-rap", set: []string{"mobility.model=static", "mobility.head_start=0s"}, runs: 6, figures: figures,
			variants: []variant{under(sim.Ariadne), under(rap)},
		},
	}
}

// costStudies are cases of the scorecard in which attackers lie about costs.
func costStudies() []study {
	attacked := []string{"attack.start=10s", "measure_from=15s", "duration=35s"}
	all := []study{
		{name: "costs-rushing", scenario: "rushing", set: attacked},
		{name: "costs-tunnel", scenario: "tunnel", set: attacked},
		{name: "costs-moving", scenario: "blackholes-moving", set: []string{"duration=60s", "attack.blackhole.share=0.5"}},
		{name: "costs-many-flows", scenario: "many-flows", set: []string{"duration=30s", "mobility.model=waypoint", "attack.blackhole.share=0.2"}},
	}
	for i := range all {
		s := &all[i]
		s.runs, s.figures = 10, []figure{delivery, onTime, airtime}
		s.variants = []variant{under(sim.Castor)}
		for _, costs := range []string{"chained", "floods", "all"} {
			s.variants = append(s.variants, under(sim.Castor, "attack.true_costs="+costs))
		}
	}
	return all
}
