package node

import (
	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/survey"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Shell is what only a node's caller can tell of it, for its reports. A function that is nil says no.
type Shell struct {
	Version string
	// ServesHosts reports whether the node has an interface for plain hosts.
	ServesHosts func() bool
	// Tunnel reports whether a port is a link over UDP.
	Tunnel func(wire.Port) bool
	// Standing returns what the reports tell those who manage the mesh: an order.Report.
	Standing func() []byte
}

// Survey asks every node what it sees, or joins this node's survey that is under way.
// Unless it fails, done is called once, from Advance, within 7.5 s.
func (n *Node) Survey(now mono.Time, done func(survey.Result)) error {
	return n.surveys.Survey(now, func(r survey.Result) {
		for _, e := range r.Nodes {
			if e.Evidence > survey.Named {
				n.resolver.Names.Confirm(now, e.Certificate)
			}
		}
		done(r)
	})
}

// Trace follows this node's traffic to the node with a name or address. Unless it fails, done is called once, from Advance, within 7.5 s.
func (n *Node) Trace(now mono.Time, target string, done func(survey.Trace)) error {
	return n.surveys.Trace(now, target, done)
}

// Nodes lists by name who is reachable now. Unless it fails, done is called once, within 7.5 s.
func (n *Node) Nodes(now mono.Time, done func([]*identity.Certificate)) error {
	return n.Survey(now, func(r survey.Result) {
		var all []*identity.Certificate
		for _, e := range r.Nodes {
			if e.Certificate != nil && (e.Reachable || len(n.links.Find(e.Certificate.ID)) > 0) {
				all = append(all, e.Certificate)
			}
		}
		done(all)
	})
}

// Drops reports whether a member is a neighbour that this node has found to drop the traffic that it should relay.
func (n *Node) Drops(now mono.Time, id identity.ID) bool {
	links := n.links.Find(id)
	return len(links) > 0 && n.router.Drops(now, links[0])
}

// surveyed implements survey.Node.
type surveyed struct {
	n       *Node
	shell   Shell
	started mono.Time
}

func (s surveyed) Describe(now mono.Time) wire.NodeReport {
	var standing []byte
	if s.shell.Standing != nil {
		standing = s.shell.Standing()
	}
	return wire.NodeReport{
		Leaf: s.Leaf(), ServesHosts: s.shell.ServesHosts != nil && s.shell.ServesHosts(), Uptime: now.Sub(s.started),
		Serving: s.n.subnets.Policy().Serving, Hosts: uint16(s.n.resolver.Hosts.Served()),
		Version: []byte(s.shell.Version), Standing: standing,
	}
}

func (s surveyed) Leaf() bool { return s.n.links.Leaf() }

func (s surveyed) Tunnel(port wire.Port) bool { return s.shell.Tunnel != nil && s.shell.Tunnel(port) }

func (s surveyed) Stamp(now mono.Time) wire.Seq { return s.n.sender.Stamp(now) }

func (s surveyed) Announce(now mono.Time, payload []byte) bool {
	return s.n.resolver.Announcer.Announce(now, payload, true)
}

func (s surveyed) Probe(now mono.Time, target string, done func(ProbeResult)) {
	s.n.Probe(now, target, done)
}

func (s surveyed) FlowTo(target string) (*identity.Certificate, wire.FlowID) {
	return s.n.resolver.Probes.FlowTo(target)
}

func (s surveyed) Passage(source identity.ID, flow wire.FlowID) forward.Passage {
	return s.n.router.Passage(source, flow)
}
