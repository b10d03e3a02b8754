package doctor

import "castor/internal/host/problem"

// checkTraffic passes on what the daemon has found in the host's routes, settings and firewalls, and in the mesh.
// The daemon does that search because it knows what should pass, and may read what this user may not.
func (e *examination) checkTraffic() {
	status := e.node.Status
	switch {
	case status.Problems == nil && status.RoutingProblem != "": // an older daemon
		e.add(Error, "routes", status.RoutingProblem, "deal with that cause; castord keeps trying")
	case status.Problems != nil && len(status.Problems) == 0:
		e.pass("traffic", "no route, setting, firewall or member is known to stop traffic")
	}
	for _, p := range status.Problems {
		done := e.about(p.Interface)
		if p.Check != problem.MTU || !e.found(string(p.Check)) {
			e.add(Severity(p.Severity), string(p.Check), p.Text, p.Remedy)
		}
		done()
	}
}
