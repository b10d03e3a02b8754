package result

import (
	"fmt"
	"math/bits"
	"slices"
	"time"

	"castor/internal/sim/scenario"
	"castor/internal/sim/stats"
)

const maxTimelineSteps = 120

type summarizer struct {
	Summary
	scenario *scenario.Scenario
	ratios   ratios
	delays   []time.Duration
	step     time.Duration
	timeline []tally
}

// Summarize sums up the runs of a scenario, the first of which had the given seed.
func Summarize(label Label, s *scenario.Scenario, seed uint64, runs []Run) Summary {
	measured := (s.Duration.Duration - s.MeasureFrom.Duration).Seconds()
	z := summarizer{scenario: s, Summary: Summary{
		Version: Version, Label: label, Nodes: s.Nodes, Seed: seed, Runs: len(runs), Duration: s.Duration.Seconds(),
		Offered:  (s.PacketsPerSecond() + s.SurgePackets(s.MeasureFrom.Duration)/measured) * s.Traffic.MeanPayload() * 8 / 1000,
		AirBytes: Counts{}, Counters: Counts{}, Drops: Counts{}, Attacks: Counts{},
	}}
	z.step = ((s.Duration.Duration - 1) / maxTimelineSteps).Truncate(time.Second) + time.Second
	z.timeline = make([]tally, (s.Duration.Duration-1)/z.step+1)
	var hash uint32
	for _, run := range runs {
		hash = bits.RotateLeft32(hash, 1) ^ run.FramesHash
		z.addPackets(run)
		z.addCounts(run)
		if s.RecoveryFrom() > 0 {
			z.addRecovery(run)
		}
	}

	z.FramesHash = fmt.Sprintf("%08x", hash)
	z.Figures, z.Margins = z.ratios.figures((*stats.Ratio).Value), z.ratios.figures((*stats.Ratio).Margin)
	if slices.Sort(z.delays); len(z.delays) > 0 {
		at := func(percent int) float64 { return float64(stats.Percentile(z.delays, percent).Microseconds()) / 1000 }
		z.Delay = &Delay{at(50), at(90), at(99)}
	}
	if s.Attacked() {
		z.AttackStart = new(s.Attack.Start.Seconds())
	}
	z.Timeline.Step = z.step.Seconds()
	for _, t := range z.timeline {
		z.Timeline.Values = append(z.Timeline.Values, rounded(t.both/t.deliverable, t.deliverable > 0))
	}
	return z.Summary
}

func (z *summarizer) addPackets(run Run) {
	var apart, rest tally
	for _, p := range slices.Concat(run.Flows...) {
		if !p.Exposed {
			z.timeline[p.Sent/z.step].add(p)
		}
		z.Duplicates += max(p.Copies-1, 0)
		switch {
		case p.Sent < z.scenario.MeasureFrom.Duration:
		case p.Exposed:
			apart.add(p)
		default:
			rest.add(p)
			if p.Copies > 0 {
				z.delays = append(z.delays, p.Delay)
			}
		}
	}
	var air uint64
	for _, bytes := range run.AirBytes {
		air += bytes
	}
	r, delivered := &z.ratios, rest.delivered+apart.delivered
	z.Sent += int(rest.sent + apart.sent)
	r.delivery.Add(rest.delivered, rest.sent)
	r.deliverable.Add(rest.deliverable, rest.sent)
	r.ofDeliverable.Add(rest.both, rest.deliverable)
	z.Deliveries = append(z.Deliveries, rounded(rest.both/rest.deliverable, rest.deliverable > 0))
	r.within150ms.Add(rest.within150ms, rest.deliverable)
	r.within1s.Add(rest.within1s, rest.deliverable)
	r.exposed.Add(apart.sent, rest.sent+apart.sent)
	r.exposedDelivery.Add(apart.delivered, apart.sent)
	r.air.Add(float64(air), delivered)
	measured := z.Duration - z.scenario.MeasureFrom.Seconds()
	r.airtime.Add(run.Airtime.Seconds(), measured)
	r.goodput.Add((rest.bytes+apart.bytes+float64(run.Downloaded))*8/1000, measured)
}

func (z *summarizer) addRecovery(run Run) {
	var times []float64
	start := z.scenario.RecoveryFrom()
	for _, flow := range run.Flows {
		if owed := owedFrom(flow, start); len(owed) > 0 {
			took, recovered := recovery(owed, start, z.scenario.Duration.Duration)
			times = append(times, took.Seconds())
			if !recovered {
				z.Unrecovered++
			}
		}
	}
	if len(times) > 0 {
		z.ratios.recovery.Add(slices.Max(times), 1)
	}
}

func (z *summarizer) addCounts(run Run) {
	z.Altered += run.Altered
	z.AirBytes.Add(run.AirBytes)
	z.Counters.Add(run.Counters)
	z.Drops.Add(run.Drops)
	z.Attacks.Add(run.Attacks)
	z.Medium.Add(run.Medium)
}
