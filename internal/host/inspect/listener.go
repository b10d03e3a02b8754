package inspect

import (
	"fmt"
	"net/netip"

	"castor/internal/host/firewall"
	"castor/internal/host/gateway"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
)

var internets = []netip.Prefix{netip.PrefixFrom(netip.IPv4Unspecified(), 0), netip.PrefixFrom(netip.IPv6Unspecified(), 0)}

// checkListener names a chain that keeps the internet from the port of the links over UDP, unless some family gets through.
func (in *inspection) checkListener(rules *firewall.Rules) {
	if in.UnreachedPort == 0 {
		return
	}
	var found problem.List
	for _, internet := range internets {
		dial, ok := in.dialFrom(internet)
		if !ok {
			continue
		}
		chain, drops := rules.Drops(dial)
		if !drops {
			return
		}
		found.Warn(problem.Firewall, fmt.Sprintf("%s drops what comes to UDP port %d on %s, so no node can dial this one", chain, dial.Port, dial.In),
			chain.Allow(dial)+"  # and add that to the firewall's own config")
	}
	in.found = append(in.found, found[:min(len(found), 1)]...)
}

// dialFrom makes up a dialer's first datagram, if this host has an uplink in that family.
func (in *inspection) dialFrom(internet netip.Prefix) (dial firewall.Packet, ok bool) {
	own, ok := in.own(internet.Addr())
	if !ok {
		return dial, false
	}
	exit, err := gateway.FindExit(in.kernel, internet, Member(own))
	for _, a := range in.kernel.Addresses {
		if addr := reconcile.PrefixOf(a.IPNet).Addr(); err == nil && a.LinkIndex == exit.Index && internet.Contains(addr) && addr.IsGlobalUnicast() {
			return firewall.Packet{In: exit.Device, Src: exit.Sample, Dst: addr, Port: in.UnreachedPort, UDP: true}, true
		}
	}
	return dial, false
}
