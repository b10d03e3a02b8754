package web

import (
	"regexp"
	"slices"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

// node is what viewers learn of the serving node. The rest of its status is not theirs to see: who talks
// to whom, the plain hosts, and the mesh's fingerprint, against which guesses of the secret can be tested.
type node struct {
	Name     string           `json:"name"`
	Findings []doctor.Finding `json:"findings"`
	// Passed counts the checks that have found nothing.
	Passed int `json:"passed"`
}

// forDisplay leaves out what only the commands that manage the mesh need. Other callers may share the map.
func forDisplay(mesh control.Map) control.Map {
	mesh.Nodes = slices.Clone(mesh.Nodes)
	for i := range mesh.Nodes {
		mesh.Nodes[i].Certificate, mesh.Nodes[i].Standing = nil, nil
	}
	return mesh
}

const withheld = "(withheld)"

func describeNode(status control.Status, report doctor.Report) node {
	// A default SSID and BSSID follow from the fingerprint. A MAC address can't be told from a BSSID.
	revealing := regexp.MustCompile(`(?:[[:xdigit:]]{2}:){5}[[:xdigit:]]{2}|` + regexp.QuoteMeta(status.Mesh))
	n := node{Name: status.Name, Findings: []doctor.Finding{}}
	for _, finding := range report.Findings {
		if finding.Severity == doctor.OK {
			n.Passed++
			continue
		}
		finding.Text, finding.Remedy = revealing.ReplaceAllString(finding.Text, withheld), revealing.ReplaceAllString(finding.Remedy, withheld)
		n.Findings = append(n.Findings, finding)
	}
	return n
}
