package attack

import (
	"bytes"
	"slices"

	"castor/internal/sim/scenario"
	"castor/internal/wire"
)

// noteCost keeps the least cost at which each flood has reached a liar.
func (in *insider) noteCost(m wire.Message) {
	if in.plan.TrueCosts != scenario.ChainedCosts || !m.IsFlood() {
		return
	}
	if p, ok := parsePKT(m); ok {
		if least, heard := in.leastHeard[p.Ref]; !heard || p.WayCost < least {
			in.leastHeard[p.Ref] = p.WayCost
		}
	}
}

// understate returns the head of a message, with the least cost that the scenario lets a liar put on a flood.
func (in *insider) understate(head wire.Message, payload []byte) wire.Message {
	if !in.lies() || !head.IsFlood() {
		return head
	}
	head = bytes.Clone(head)
	switch in.plan.TrueCosts {
	case scenario.NoCosts:
		head.SetWayCost(wire.LeastPathCost)
	case scenario.ChainedCosts:
		p, _ := parsePKT(slices.Concat(head, payload)) // the router's own messages parse
		head.SetWayCost(max(in.leastHeard[p.Ref], wire.LeastPathCost))
	case scenario.FloodCosts, scenario.AllCosts:
	}
	return head
}
