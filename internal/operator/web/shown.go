package web

import (
	"slices"

	"castor/internal/operator/control"
	"castor/internal/operator/doctor"
)

// health is what viewers learn of the serving node.
type health struct {
	Name string `json:"name"`
	// Findings are the warnings and errors. Passed counts the rest, whose texts are not for viewers.
	Findings []doctor.Finding `json:"findings"`
	Passed   int              `json:"passed"`
}

func healthOf(name string, report doctor.Report) health {
	found := slices.DeleteFunc(append([]doctor.Finding{}, report.Findings...), func(f doctor.Finding) bool { return f.Severity == doctor.OK })
	return health{Name: name, Findings: found, Passed: len(report.Findings) - len(found)}
}

// forDisplay leaves out what only the commands that manage the mesh need. Other callers may share the map.
func forDisplay(mesh control.Map) control.Map {
	mesh.Nodes = slices.Clone(mesh.Nodes)
	for i := range mesh.Nodes {
		mesh.Nodes[i].Certificate, mesh.Nodes[i].Standing = nil, nil
	}
	return mesh
}
