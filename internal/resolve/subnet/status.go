package subnet

import (
	"net/netip"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/trust/identity"
)

// State says what has become of an offered subnet.
type State string

// The states. The first is of this node's own subnets only.
const (
	Served    State = "served"
	Withdrawn State = "withdrawn"
	Active    State = "active"
	Standby   State = "standby"
	Silent    State = "silent"
	Untrusted State = "untrusted"
	Local     State = "local"
)

// Status describes one subnet of one node.
type Status struct {
	Subnet netip.Prefix
	Via    *identity.Certificate
	State  State
	// Clash is the network of this host's that makes the subnet Local. It is invalid for reserved addresses.
	Clash netip.Prefix
}

// obstacle returns why subnet i of an offer is no route, or "".
func (t *Table) obstacle(o *offer, i int) State {
	switch _, clashes := t.clash(o.certificate.Subnets[i]); {
	case !t.trusts(o.certificate):
		return Untrusted
	case clashes:
		return Local
	case !o.serving.Has(i):
		return Withdrawn
	}
	return ""
}

// Status describes this node's subnets, and then the others'.
func (t *Table) Status(now mono.Time) (all []Status) {
	for i, subnet := range t.own.Subnets {
		state := Withdrawn
		if t.policy.Serving.Has(i) {
			state = Served
		}
		all = append(all, Status{Subnet: subnet, Via: t.own, State: state})
	}
	for _, o := range t.offers {
		for i, subnet := range o.certificate.Subnets {
			state := t.obstacle(o, i)
			switch {
			case state != "":
			case o.silence(now) >= deadAfter:
				state = Silent
			case slices.ContainsFunc(t.routes, func(r *route) bool { return r.prefix == subnet && r.current == o }):
				state = Active
			default:
				state = Standby
			}
			clash, _ := t.clash(subnet)
			all = append(all, Status{subnet, o.certificate, state, clash})
		}
	}
	return all
}
