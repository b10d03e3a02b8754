package cli

import (
	"strings"

	"castor/internal/operator/control"
)

var dotColors = map[control.Quality]string{control.QualityGood: "darkgreen", control.QualityFair: "orange", control.QualityPoor: "red"}

// dotEscaper covers entities too, which Graphviz expands even in a quoted string.
var dotEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)

// dotString quotes lines of any text, and leaves out empty ones.
func dotString(lines ...string) string {
	lines = present(lines...)
	for i, line := range lines {
		lines[i] = dotEscaper.Replace(line)
	}
	return `"` + strings.Join(lines, `\n`) + `"`
}

func renderDot(m control.Map) string {
	var p page
	p.line("graph castor {")
	p.line(`  overlap=false; node [shape=box, style=rounded]; edge [fontsize=10];`)
	for _, n := range m.Nodes {
		lines := append([]string{labelOf(n), n.Version, note(len(n.Serves) > 0, "gateway to "+joinSubnets(n.Serves))}, nodeNotes(n)...)
		p.line("  %s [%s];", dotString(n.ID), strings.Join(present(
			"label="+dotString(lines...),
			note(n.ID == m.Self, "penwidth=2"),
			note(len(n.Serves) > 0, "peripheries=2"),
			note(!n.Reported, `style="rounded,dashed"`),
			note(n.Drops, "color=red"),
		), ", "))
	}
	for _, l := range m.Links {
		label := dotString(microseconds(l.CostMicros), note(l.Quality != control.QualityGood, string(l.Quality)+", loses "+percent(l.Loss)),
			note(l.Backup, "backup"), note(l.OneSided, "one-sided"))
		p.line("  %s -- %s [%s];", dotString(l.Source), dotString(l.Target), strings.Join(present(
			"label="+label,
			"color="+dotString(dotColors[l.Quality]),
			note(l.OneSided, "style=dashed, dir=forward"),
		), ", "))
	}
	p.line("}")
	return p.String()
}
