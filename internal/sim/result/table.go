package result

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

const nothing = "-"

// Percent formats a share with its margin, if it has one.
func Percent(value, margin *float64) string { return format(value, margin, 100, 1, "%") }

// Number formats a figure with its margin, if it has one.
func Number(value, margin *float64, decimals int) string {
	return format(value, margin, 1, decimals, "")
}

func format(value, margin *float64, scale float64, decimals int, unit string) string {
	if value == nil {
		return nothing
	}
	text := fmt.Sprintf("%.*f%s", decimals, *value*scale, unit)
	if margin != nil {
		text += fmt.Sprintf(" ± %.*f", decimals, *margin*scale)
	}
	return text
}

// String formats the three percentiles.
func (d *Delay) String() string {
	if d == nil {
		return nothing
	}
	return fmt.Sprintf("%.0f / %.0f / %.0f", d.P50, d.P90, d.P99)
}

type row struct {
	name string
	cell func(s *Summary) string
}

var rows = []row{
	{"delivery", func(s *Summary) string { return Percent(s.Delivery, s.Margins.Delivery) }},
	{"deliverable", func(s *Summary) string { return Percent(s.Deliverable, s.Margins.Deliverable) }},
	{"delivery of deliverable", func(s *Summary) string { return Percent(s.DeliveryOfDeliverable, s.Margins.DeliveryOfDeliverable) }},
	{"  within 1 s", func(s *Summary) string { return Percent(s.OnTime.Within1s, s.Margins.OnTime.Within1s) }},
	{"  within 150 ms", func(s *Summary) string { return Percent(s.OnTime.Within150ms, s.Margins.OnTime.Within150ms) }},
	{"near a jammer or flooder", func(s *Summary) string {
		if s.ExposedDelivery == nil {
			return nothing
		}
		return Percent(s.Exposed, nil) + " of packets"
	}},
	{"  their delivery", func(s *Summary) string { return Percent(s.ExposedDelivery, s.Margins.ExposedDelivery) }},
	{"recovery, s", func(s *Summary) string { return Number(s.Recovery, s.Margins.Recovery, 1) }},
	{"  flows that never did", func(s *Summary) string {
		if s.Recovery == nil {
			return nothing
		}
		return strconv.Itoa(s.Unrecovered)
	}},
	{"delay p50 / p90 / p99, ms", func(s *Summary) string { return s.Delay.String() }},
	{"goodput, kbit/s", func(s *Summary) string { return Number(s.Goodput, s.Margins.Goodput, 1) }},
	{"air bytes per delivered", func(s *Summary) string { return Number(s.AirBytesPerDelivered, s.Margins.AirBytesPerDelivered, 0) }},
	{"airtime, s per s", func(s *Summary) string { return Number(s.Airtime, s.Margins.Airtime, 2) }},
	{"sent / duplicates / altered", func(s *Summary) string { return fmt.Sprintf("%d / %d / %d", s.Sent, s.Duplicates, s.Altered) }},
}

func (s *Summary) mediumCounts() Counts {
	m := s.Medium
	return Counts{
		"transmissions": m.Transmissions, "retries": m.Retries, "undelivered": m.Undelivered,
		"queue_drops": m.QueueDrops, "receptions": m.Receptions, "collisions": m.Collisions,
	}
}

// WriteTable writes one column for each summary, of which there must be one or
// more. Details are the totals of every counter.
func WriteTable(w io.Writer, summaries []Summary, details bool) error {
	first := summaries[0]
	seeds := fmt.Sprintf("seed %d", first.Seed)
	if first.Runs > 1 {
		seeds = fmt.Sprintf("seeds %d to %d, 95%% confidence intervals", first.Seed, first.Seed+uint64(first.Runs)-1)
	}
	shown := []row{
		{"protocol", func(s *Summary) string { return s.Protocol }},
		{"sweep", func(s *Summary) string { return cmp.Or(s.Sweep, nothing) }},
		{"nodes, duration", func(s *Summary) string { return fmt.Sprintf("%d, %g s", s.Nodes, s.Duration) }},
	}
	shown = append(shown, rows...)
	shown = append(shown, countRows(summaries, "attack", func(s *Summary) Counts { return s.Attacks })...)
	if details {
		shown = slices.Concat(shown,
			countRows(summaries, "air bytes", func(s *Summary) Counts { return s.AirBytes }),
			countRows(summaries, "medium", (*Summary).mediumCounts),
			countRows(summaries, "counter", func(s *Summary) Counts { return s.Counters }),
			countRows(summaries, "drop", func(s *Summary) Counts { return s.Drops }))
	}

	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "%s: %s\n\n", strings.Trim(strconv.Quote(first.Scenario), `"`), seeds)
	for _, r := range shown {
		var cells []string
		for i := range summaries {
			cells = append(cells, r.cell(&summaries[i]))
		}
		if slices.ContainsFunc(cells, func(cell string) bool { return cell != nothing }) {
			fmt.Fprintf(table, "%s\t%s\n", r.name, strings.Join(cells, "\t"))
		}
	}
	return table.Flush()
}

func countRows(summaries []Summary, title string, of func(*Summary) Counts) (made []row) {
	all := Counts{}
	for i := range summaries {
		all.Add(of(&summaries[i]))
	}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if all[name] > 0 {
			made = append(made, row{title + ": " + name, func(s *Summary) string { return strconv.FormatUint(of(s)[name], 10) }})
		}
	}
	return made
}
