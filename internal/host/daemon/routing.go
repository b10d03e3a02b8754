package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"

	"castor/internal/base/mono"
	"castor/internal/host/gateway"
	"castor/internal/host/inspect"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
	"castor/internal/operator/config"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
)

// routing keeps Linux and the core in agreement about subnets.
type routing struct {
	// changed asks keepHost for a pass.
	changed  chan struct{}
	settings atomic.Pointer[config.Config]

	// These belong to keepHost, which replaces the lists and the map but never changes them.
	uplinks   [identity.MaxSubnets]gateway.Uplink
	policy    subnet.Policy
	accepted  []netip.Prefix
	served    []inspect.Served
	withdrawn map[netip.Prefix]withdrawal
}

// withdrawal is why one of this node's subnets is not served.
type withdrawal struct{ reason, remedy string }

func (r *routing) stopUplinks() {
	for i := range r.uplinks {
		r.uplinks[i].Stop()
	}
}

func (d *daemon) wantSubnets(wanted *reconcile.State, settings *config.Config) {
	noIPv6 := inspect.IPv6Off()
	for _, prefix := range d.routing.accepted {
		if prefix.Addr().Is4() || !noIPv6 {
			wanted.Routes = append(wanted.Routes, gateway.RouteIntoMesh(prefix))
		}
	}
	if settings.Gateway.Manual {
		return
	}
	forwarding := gateway.Forwarding{Subnets: d.credentials.Certificate.Subnets, Masquerade: settings.Gateway.Masquerade}
	for _, served := range d.routing.served {
		if !slices.Contains(forwarding.Exits, served.Device) {
			forwarding.Exits = append(forwarding.Exits, served.Device)
		}
	}
	forwarding.AddTo(wanted, d.host)
}

// alignSubnets tells the core what the host has and reaches, and reports whether the routes or the served subnets have changed.
func (d *daemon) alignSubnets(ctx context.Context, kernel reconcile.Snapshot, settings *config.Config) (changed bool, err error) {
	r, own := &d.routing, d.credentials.Certificate.Subnets
	if !settings.Routes.Accept && !r.policy.Accept && len(own) == 0 {
		return false, nil
	}
	policy := subnet.Policy{Accept: settings.Routes.Accept, From: settings.Routes.From, Local: gateway.Local(kernel)}
	var served []inspect.Served
	withdrawn := map[netip.Prefix]withdrawal{}
	for i, prefix := range own {
		if exit, why := d.findExit(kernel, i, settings.Gateway); why.reason != "" {
			withdrawn[prefix] = why
		} else {
			policy.Serving |= 1 << i
			served = append(served, inspect.Served{Subnet: prefix, Exit: exit})
		}
	}
	same := policy.Equal(r.policy)
	accepted, err := ask(ctx, d.loop, func(now mono.Time) []netip.Prefix {
		if !same {
			d.node.SetRouting(now, policy)
		}
		return d.node.Routes()
	})
	if err != nil {
		return false, err
	}
	for i, prefix := range own {
		if why := withdrawn[prefix]; why != r.withdrawn[prefix] && why.reason != "" {
			d.log.Info("own subnet", "subnet", prefix, "served", false, "reason", why.reason)
		} else if policy.Serving.Has(i) && !r.policy.Serving.Has(i) {
			d.log.Info("own subnet", "subnet", prefix, "served", true)
		}
	}
	changed = !slices.Equal(accepted, r.accepted) || !slices.Equal(served, r.served)
	r.policy, r.accepted, r.served, r.withdrawn = policy, accepted, served, withdrawn
	return changed, nil
}

// findExit returns the way to subnet i of the certificate, or why it can't be served.
func (d *daemon) findExit(kernel reconcile.Snapshot, i int, settings config.Gateway) (exit gateway.Exit, why withdrawal) {
	prefix, uplink, addresses := d.credentials.Certificate.Subnets[i], &d.routing.uplinks[i], d.ownAddresses()
	family := slices.IndexFunc(addresses, func(own netip.Prefix) bool { return own.Addr().Is4() == prefix.Addr().Is4() })
	if family < 0 {
		uplink.Stop()
		return exit, withdrawal{"IPv6 is disabled", "enable it, as the finding about IPv6 says"}
	}
	exit, err := gateway.FindExit(kernel, prefix, inspect.Member(addresses[family]))
	switch {
	case slices.ContainsFunc(d.host.Problems(), stopsForwarding):
		why = withdrawal{"forwarding could not be set up", "deal with that first, as its own finding says"}
	case errors.Is(err, gateway.ErrNoCarrier):
		why = withdrawal{err.Error(), "check that cable or connection"}
	case err != nil:
		why = withdrawal{err.Error(), fmt.Sprintf("connect that network or add a route to it, or take it out with %q", d.Layout.Command("init")+" --advertise")}
	case prefix.Bits() == 0 && !uplink.Works(prefix, exit.Index, settings.UplinkCheck, func() { nudge(d.routing.changed) }):
		return exit, withdrawal{"no server of uplink_check answers through " + exit.Device, "check the uplink, or name servers that answer under [gateway]"}
	default:
		return exit, why
	}
	uplink.Stop()
	return exit, why
}

func stopsForwarding(p problem.Problem) bool {
	return p.Severity == problem.Error && (p.Check == problem.NFTables || p.Check == problem.Sysctl)
}
