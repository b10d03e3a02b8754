package doctor

import (
	"cmp"
	"fmt"
	"slices"

	"castor/internal/operator/control"
)

// checkCompany looks at the other nodes that the daemon knows of.
func (e *examination) checkCompany() {
	status := e.node.Status
	if len(status.Neighbors) == 0 {
		e.add(Warning, "neighbors", "no member of the mesh is in range",
			"bring another node near, and compare the mesh, mode and channel in their castord status")
	} else {
		e.pass("neighbors", fmt.Sprintf("members in range: %d", len(status.Neighbors)))
	}

	for _, group := range groupStrangers(status.Strangers) {
		first := group[0]
		who := first.MAC
		if len(group) > 1 {
			who = fmt.Sprintf("%s and %d more", first.MAC, len(group)-1)
		}
		done := e.about(first.Interface)
		e.add(Warning, "strangers", fmt.Sprintf("in range of %s but no neighbour (%s): %s", first.Interface, first.Reason, who),
			cmp.Or(first.Advice, "run castord doctor on that node"))
		done()
	}
	if len(status.Strangers) == 0 {
		e.pass("strangers", "no node in range is turned away")
	}

	for _, conflict := range status.Conflicts {
		whose := "another node's"
		if conflict.Name == status.Name || conflict.Address == status.IPv4 {
			whose = "this node's"
		}
		e.add(Error, "conflicts", fmt.Sprintf("%s %s is also held by %q (%s)", whose, conflict.Kind, conflict.Name, conflict.Address), conflict.Remedy)
	}
}

// groupStrangers keeps a crowd, real or forged, from burying other findings.
func groupStrangers(strangers []control.Stranger) [][]control.Stranger {
	var groups [][]control.Stranger
	for _, stranger := range strangers {
		at := slices.IndexFunc(groups, func(group []control.Stranger) bool {
			return group[0].Interface == stranger.Interface && group[0].Reason == stranger.Reason
		})
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], stranger)
	}
	return groups
}
