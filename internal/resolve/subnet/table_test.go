package subnet

import (
	"maps"
	"net/netip"
	"slices"
	"testing"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func member(t *testing.T, seed byte, name string, subnets ...string) identity.Credentials {
	t.Helper()
	claims := identity.Claims{Name: name}
	for _, subnet := range subnets {
		claims.Subnets = append(claims.Subnets, netip.MustParsePrefix(subnet))
	}
	credentials, err := identity.NewAuthority(identity.Seed{}, [32]byte{}).Enroll(identity.NewKey(identity.Seed{seed}), claims)
	if err != nil {
		t.Fatal(err)
	}
	return credentials
}

type changeCount int

func (c *changeCount) RoutesChanged() { *c++ }

func client(t *testing.T, from ...string) *Table {
	t.Helper()
	table := NewTable(member(t, 1, "client"), nil, nil, new(changeCount))
	table.SetPolicy(Policy{Accept: true, From: from})
	return table
}

func TestANodeNamedAfterATrustedIDIsNotTrusted(t *testing.T) {
	router := member(t, 2, "router", "192.168.1.0/24").Certificate
	table := client(t, router.ID.String())
	table.Offered(0, router, 1)
	table.Offered(0, member(t, 3, router.ID.String(), "192.168.1.0/25").Certificate, 1)
	if routes := table.Routes(); len(routes) != 1 || routes[0] != router.Subnets[0] {
		t.Errorf("the routes are %v", routes)
	}
}

func TestAnIPv6GatewayCannotSendAsAnIPv4Address(t *testing.T) {
	table, gateway := client(t), member(t, 2, "gateway", "::/0").Certificate
	table.Offered(0, gateway, 1)
	for src, want := range map[string]bool{"2001:db8::1": true, "::ffff:10.77.0.5": false, "::ffff:192.168.1.1": false, "::1": false, "fe80::1": false} {
		if table.Permits(gateway.ID, netip.MustParseAddr(src)) != want {
			t.Errorf("from %s: want %v", src, want)
		}
	}
}

func TestTheHostIsToldOnlyOfOtherPrefixes(t *testing.T) {
	table, router := client(t), member(t, 2, "router", "192.168.1.0/24", "192.168.2.0/24").Certificate
	changes := table.watcher.(*changeCount)
	for _, step := range []struct {
		serving wire.Serving
		changes changeCount
	}{{0b01, 1}, {0b101, 1}, {0b10, 2}, {0b11, 3}, {0, 4}} {
		table.Told(0, router, step.serving)
		if table.Prune(0); *changes != step.changes {
			t.Errorf("serving %b: %d changes, want %d", step.serving, *changes, step.changes)
		}
	}
}

func TestNewcomersDoNotDisplaceTheOldestOffers(t *testing.T) {
	table, first := client(t), member(t, 2, "first", "192.168.1.0/24").Certificate
	table.Offered(0, first, 1)
	for i := range 2 * maxOffers {
		table.Offered(0, member(t, byte(3+i), "minted", "192.168.2.0/24").Certificate, 1)
	}
	if via, _ := table.Route(0, netip.MustParseAddr("192.168.1.7")); via != first || len(table.Status(0)) != maxOffers {
		t.Errorf("the route is via %v, among %d offers", via, len(table.Status(0)))
	}
}

func TestAVPNsPiecesOfTheDefaultRouteHideNoLAN(t *testing.T) {
	table := client(t)
	var local []netip.Prefix
	for _, prefix := range []string{"0.0.0.0/1", "128.0.0.0/1", "2000::/4", "fc00::/7", "172.16.0.0/12"} {
		local = append(local, netip.MustParsePrefix(prefix))
	}
	table.SetPolicy(Policy{Accept: true, Local: local})
	want := map[string]string{
		"0.0.0.0/0": "", "192.168.1.0/24": "", "2001:db8::/64": "", "fd00:1::/64": "",
		"192.0.0.0/2": "128.0.0.0/1", "fc00::/7": "fc00::/7", "172.17.0.0/16": "172.16.0.0/12",
	}
	router := member(t, 2, "router", slices.Sorted(maps.Keys(want))...).Certificate
	table.Offered(0, router, ^wire.Serving(0))
	for _, s := range table.Status(0) {
		if clash := want[s.Subnet.String()]; (s.State == Local) != (clash != "") || clash != "" && s.Clash.String() != clash {
			t.Errorf("%s is %s because of %s", s.Subnet, s.State, s.Clash)
		}
	}
	for src, permitted := range map[string]bool{"192.168.1.7": true, "203.0.113.9": true, "172.17.0.1": false} {
		if table.Permits(router.ID, netip.MustParseAddr(src)) != permitted {
			t.Errorf("from %s: want %v", src, permitted)
		}
	}
}
