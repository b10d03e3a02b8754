package main

import (
	"slices"
	"strings"

	"castor/internal/sim/result"
)

// point is one scenario's summaries, one for each protocol.
type point struct {
	title     string
	summaries []result.Summary
	// study has those of all points of the same sweep.
	study []result.Summary
}

// figure makes a cell from one protocol's summary.
type figure struct {
	// suffix follows the point's title in the column's heading.
	suffix string
	cell   func(result.Summary) string
}

// table returns Markdown.
func (s section) table(points []point) string {
	rows := s.rowPerPoint(points)
	if s.figures != nil {
		rows = s.rowPerProtocol(points)
	}
	rule := append([]string{"---"}, slices.Repeat([]string{"---:"}, len(rows[0])-1)...)
	var text strings.Builder
	for _, row := range slices.Insert(rows, 1, rule) {
		text.WriteString("| " + strings.Join(row, " | ") + " |\n")
	}
	return text.String()
}

func (s section) rowPerPoint(points []point) [][]string {
	rows := [][]string{{s.heading}}
	for _, c := range s.columns {
		rows[0] = append(rows[0], c.heading)
	}
	for _, c := range s.relative {
		rows[0] = append(rows[0], c.heading)
	}
	if s.paired {
		rows[0] = append(rows[0], "change, in points")
	}
	for _, p := range points {
		row := []string{p.title}
		for _, c := range s.columns {
			row = append(row, c.cell(p.summaries))
		}
		for _, c := range s.relative {
			row = append(row, c.cell(p.summaries, p.study))
		}
		if s.paired {
			row = append(row, pairedChange(points[0].summaries[0], p.summaries[0]))
		}
		rows = append(rows, row)
	}
	return rows
}

func (s section) rowPerProtocol(points []point) [][]string {
	rows := [][]string{{s.heading}}
	for _, name := range s.protocols {
		rows = append(rows, []string{"`" + name + "`"})
	}
	for _, f := range s.figures {
		for _, p := range points {
			rows[0] = append(rows[0], p.title+f.suffix)
			for i, summary := range p.summaries {
				rows[i+1] = append(rows[i+1], f.cell(summary))
			}
		}
	}
	return rows
}
