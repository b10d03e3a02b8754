package attack

import (
	"castor/internal/link"
	"castor/internal/sim/network"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// loop has members claim the least cost, so that their neighbours' hints lead to them. They hand
// each unicast back to its sender, and to the neighbour that is farthest from its destination.
// If it still arrives they pass its ACK on, and so stay on the route.
func (a *Attackers) loop(members []int) {
	known, nodes := newArchive(), map[identity.ID]int{}
	for node, host := range a.Hosts[:a.Scenario.Nodes] {
		nodes[host.Credentials.Certificate.ID] = node
	}
	for _, member := range members {
		in, seen, senders := a.infiltrateToLure(a.Hosts[member]), map[wire.Ref]bool{}, map[wire.Ref]*link.Neighbor{}
		in.eavesdrop(func(p wire.PKT) { known.weaponize(p) }, func(ack wire.ACK) {
			if sender := senders[ack.Ref]; sender != nil {
				delete(senders, ack.Ref)
				in.say(sender, ack.Append(nil))
			}
		})
		in.onPKT = func(p *arrival) bool {
			if p.broadcast || p.Flags&wire.Flood != 0 {
				return true
			}
			// A neighbour off the route needs the whole proof.
			whole := known.weaponize(p.PKT)
			if !whole.Full || !firstTime(seen, p.Ref) {
				return a.drop()
			}
			a.Deeds["handed_back"]++
			senders[p.Ref] = p.from
			in.say(p.from, encode(&whole))
			if away := in.farthest(nodes, whole.Header.Destination, p.from); away != nil {
				a.Deeds["handed_away"]++
				in.say(away, encode(&whole))
			}
			return false
		}
	}
}

// farthest returns the honest neighbour with the most hops to a destination. It returns
// nil if all are nearer than the PKT's sender, since any of them would help.
func (in *insider) farthest(nodes map[identity.ID]int, destination identity.ID, sender *link.Neighbor) (away *link.Neighbor) {
	target, exists := nodes[destination]
	if !exists {
		return nil
	}
	hops, most := in.Hops(target), network.Unreachable
	if node, exists := nodes[sender.Certificate.ID]; exists {
		most = hops[node]
	}
	for _, neighbor := range in.All() {
		node, exists := nodes[neighbor.Certificate.ID]
		if exists && in.Honest(node) && !neighbor.SameNode(sender) && neighbor.Usable(in.Loop.Now()) && hops[node] >= most {
			away, most = neighbor, hops[node]
		}
	}
	return away
}
