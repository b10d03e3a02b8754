package attack

import (
	"castor/internal/link"
	"castor/internal/wire"
)

// trustAbuse claims the least cost, and forwards just well enough to be kept. It
// counts the ACKs that it has brought each neighbour in each flow, as that neighbour
// does, so it drops only on trust that it has really earned. It passes all probes.
func (a *Attackers) trustAbuse(member int) {
	type victim struct {
		neighbor *link.Neighbor
		flow     wire.FlowID
	}
	type standing struct{ acks, dropsLeft int }
	plan, in := a.plan.TrustAbuse, a.infiltrateToLure(a.Hosts[member])
	standings, passed := map[victim]*standing{}, map[wire.Ref]*standing{}
	in.onPKT = func(p *arrival) bool {
		if p.broadcast || p.Flags&(wire.Scout|wire.Flood) != 0 {
			return true
		}
		v := victim{p.from, p.Flow}
		if standings[v] == nil {
			standings[v] = &standing{}
		}
		s := standings[v]
		if s.acks >= plan.Deliver {
			*s = standing{dropsLeft: plan.Drop}
		}
		if s.dropsLeft > 0 {
			s.dropsLeft--
			return a.drop()
		}
		passed[p.Ref] = s
		return true
	}
	in.onACK = func(ack wire.ACK) bool {
		if s := passed[ack.Ref]; s != nil {
			a.Deeds["trust_earned"]++
			s.acks++
			delete(passed, ack.Ref)
		}
		return true
	}
}
