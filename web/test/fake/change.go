package main

import (
	"log"
	"slices"
	"strings"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

// markup would run or load something, if the page took it for HTML.
const markup = `<img src=x onerror="document.title='owned'"><script>document.title='owned'</script>`

// change takes a new copy of what it changes, as a caller of Map may still hold the old one.
func (m *mesh) change(how string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.survey.Nodes, m.survey.Links = slices.Clone(m.survey.Nodes), slices.Clone(m.survey.Links)
	last := len(m.survey.Nodes) - 1
	switch how {
	case "busy", "idle":
		m.busy = how == "busy"
	case "grow":
		m.addNode()
		m.addLink(last, last+1, 0.5)
		slices.Reverse(m.survey.Links)
	case "shrink":
		gone := m.survey.Nodes[last].ID
		m.survey.Nodes = m.survey.Nodes[:last]
		m.survey.Links = slices.DeleteFunc(m.survey.Links, func(l control.MapLink) bool { return l.Source == gone || l.Target == gone })
	case "cut":
		m.survey.Links, m.survey.Complete = []control.MapLink{}, false
	case "hostile":
		m.turnHostile()
	default:
		log.Panicf("%q is no change: use busy, idle, grow, shrink, cut or hostile", how)
	}
}

func (m *mesh) turnHostile() {
	nodes := m.survey.Nodes
	nodes[1].Name, nodes[1].Version, nodes[1].Drops = markup, markup, true
	nodes[2].Name, nodes[2].Version = strings.Repeat("w", 300), "\u202e"+strings.Repeat("9", 300)
	nodes[3].Name, nodes[3].Version = "__proto__", "constructor"
	nodes[4].Name, nodes[4].Disputed = nodes[0].Name, true
	nodes[5] = control.MapNode{Member: control.Member{ID: nodes[5].ID}}
	m.survey.Links = append(m.survey.Links,
		control.MapLink{Source: nodes[1].ID, Target: "nobody", Quality: control.QualityGood},
		control.MapLink{Source: nodes[1].ID, Target: nodes[1].ID, Quality: control.QualityGood})
	m.findings = []doctor.Finding{{Check: "conflicts", Severity: doctor.Error, Text: markup, Remedy: markup}}
}
