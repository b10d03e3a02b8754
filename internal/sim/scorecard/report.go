package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"castor/internal/sim/stats"
)

const (
	// pooledName heads the line that pools a group's cases.
	pooledName  = "(pooled)"
	columnWidth = 16
)

// line is the comparisons of one case, or of a whole group, in the order of figures.
type line struct {
	group, name string
	comparisons []comparison
}

// writeReport prints the table of means, the differences that matter, and the tally.
func writeReport(out io.Writer, rows []row) {
	lines := linesOf(rows)
	writeMeans(out, lines)
	writeGaps(out, rows)
	writeDifferences(out, lines)
	var cases, groups tally
	for _, l := range lines {
		if l.name == pooledName {
			groups.add(l)
		} else {
			cases.add(l)
		}
	}
	fmt.Fprintf(out, "\nCases:  %v\nGroups: %v\n", cases, groups)
}

// linesOf takes rows whose groups are contiguous.
func linesOf(rows []row) (lines []line) {
	add := func(group, name string, samples func(figure) []sample) {
		l := line{group: group, name: name}
		for _, f := range figures {
			l.comparisons = append(l.comparisons, compare(f, samples(f)))
		}
		lines = append(lines, l)
	}
	for start, end := 0, 1; start < len(rows); end++ {
		r := rows[end-1]
		add(r.group, r.name, r.samples)
		if end == len(rows) || rows[end].group != r.group {
			add(r.group, pooledName, func(f figure) []sample { return pool(rows[start:end], f) })
			start = end
		}
	}
	return lines
}

func writeMeans(out io.Writer, lines []line) {
	fmt.Fprint(out, "Each figure is the baseline's mean, then this tree's. ▲ better, ▼ worse: the 95% interval of the difference excludes zero.\n")
	width := 0
	for _, l := range lines {
		width = max(width, len(l.group), 2+len(l.name))
	}
	for i, l := range lines {
		if i == 0 || l.group != lines[i-1].group {
			fmt.Fprintf(out, "\n%-*s", width, l.group)
			for _, f := range figures {
				fmt.Fprintf(out, "%*s", columnWidth, f.title)
			}
			fmt.Fprintln(out)
		}
		cells := []string{fmt.Sprintf("%-*s", width+1, "  "+l.name)}
		for _, c := range l.comparisons {
			cells = append(cells, fmt.Sprintf("%*s", columnWidth, c.cell()))
		}
		fmt.Fprintln(out, strings.TrimRight(strings.Join(cells, ""), " "))
	}
}

// cell is empty for a figure that the case does not have.
func (c comparison) cell() string {
	if c.means == (sample{}) {
		return ""
	}
	return fmt.Sprintf("%s %6s%s", c.format(c.means.baseline), c.format(c.means.tree), c.verdict.mark())
}

func (c comparison) format(mean *float64) string {
	if mean == nil {
		return "-"
	}
	return fmt.Sprintf("%.*f", c.figure.decimals, *mean)
}

func (v verdict) mark() string {
	switch v {
	case better:
		return "▲"
	case worse:
		return "▼"
	default:
		return " "
	}
}

// writeGaps explains the dashes, once.
func writeGaps(out io.Writer, rows []row) {
	var refused, lacking []string
	for _, r := range rows {
		if slices.ContainsFunc(r.pairs, func(p pair) bool { return p.baseline.refused }) {
			refused = append(refused, r.String())
			continue
		}
		for _, f := range figures {
			if m := mean(r.samples(f)); m.baseline == nil && m.tree != nil && !slices.Contains(lacking, f.title) {
				lacking = append(lacking, f.title)
			}
		}
	}
	if len(refused)+len(lacking) > 0 {
		fmt.Fprint(out, "\nA \"-\" is compared with nothing, and left out of the pooled lines.\n")
	}
	if len(refused) > 0 {
		fmt.Fprintf(out, "The baseline is too old to run: %s.\n", strings.Join(refused, ", "))
	}
	if len(lacking) > 0 {
		fmt.Fprintf(out, "The baseline does not measure: %s.\n", strings.Join(lacking, ", "))
	}
}

// writeDifferences lists those that are marked, and all of the groups', whose
// intervals say how large a change could have gone unseen.
func writeDifferences(out io.Writer, lines []line) {
	var list strings.Builder
	for _, l := range lines {
		for _, c := range l.comparisons {
			if c.verdict == better || c.verdict == worse || c.verdict == unclear && l.name == pooledName {
				d, decimals := c.difference, c.figure.decimals+1
				fmt.Fprintf(&list, "%s %s/%s\t%s\t%+8.*f\t%+.*f to %+.*f\n", c.verdict.mark(), l.group, l.name, c.figure.title,
					decimals, (d.Low+d.High)/2, decimals, d.Low, decimals, d.High)
			}
		}
	}
	if list.Len() > 0 {
		fmt.Fprintln(out)
		table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
		fmt.Fprintf(table, "This tree less the baseline\t\t%8s\t95%% interval\n%s", "mean", &list)
		table.Flush()
	}
}

// tally counts comparisons by their verdict.
type tally [worse + 1]int

func (t *tally) add(l line) {
	for _, c := range l.comparisons {
		t[c.verdict]++
	}
}

// String leaves identical figures out of what chance would mark, since it can't.
func (t tally) String() string {
	differ := t[unclear] + t[better] + t[worse]
	byChance := math.Round(10*float64(differ)*(1-stats.Confidence)/2) / 10
	return fmt.Sprintf("%d better and %d worse, of %d figures that differ; chance alone would give %v of each. %d are identical.",
		t[better], t[worse], differ, byChance, t[identical])
}

// callOutCorruption names each run in which packets arrived altered or twice, and fails if one is this tree's.
func callOutCorruption(out io.Writer, rows []row) (err error) {
	corrupt := func(side string, r row, one *run) bool {
		o := one.outcome
		if o.Altered+o.Duplicates > 0 {
			fmt.Fprintf(out, "CORRUPT: in %v, %s delivered %d packets altered and %d twice: %v\n", r.scenarioCase, side, o.Altered, o.Duplicates, one)
		}
		return o.Altered+o.Duplicates > 0
	}
	for _, r := range rows {
		for _, p := range r.pairs {
			corrupt("the baseline", r, p.baseline)
			if corrupt("this tree", r, p.tree) {
				err = errors.New("this tree delivered packets altered or twice: repeat the commands marked CORRUPT to find out why")
			}
		}
	}
	return err
}
