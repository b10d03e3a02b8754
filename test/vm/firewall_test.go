//go:build vm

package vm_test

import (
	"fmt"
	"net"
	"testing"
)

// firewall loads the recipe as the package ships it. The relay also plays a
// stranger, who needs no key to send plain IP into the cell.
func (s service) firewall(t *testing.T) {
	// Go asks once whether there is IPv6, and an earlier test may have had it ask in a namespace without.
	for _, network := range []string{"tcp4", "tcp6"} {
		for _, port := range []string{":22", ":8080"} {
			listener, err := net.Listen(network, port)
			if err != nil {
				t.Fatal(err)
			}
			defer listener.Close()
		}
	}
	own := s.status(t)
	dial := func(from *node, address fmt.Stringer, port int) string {
		return from.in(fmt.Sprintf("timeout 10 bash -c ': </dev/tcp/%s/%d'", address, port))
	}
	const plainPing = "ping -c1 -W2 192.0.2.1"
	sh(t, "ip address add 192.0.2.1/24 dev wlan0; ip -n b address add 192.0.2.2/24 dev wlan0")
	defer sh(t, "ip address flush dev wlan0 scope global; ip -n b address flush dev wlan0 scope global")
	await(t, s.relay.in(plainPing))
	sh(t, dial(s.far, own.IPv4, 8080))

	sh(t, "nft -f /usr/share/castor/firewall.nft; nft -f /usr/share/castor/firewall.nft")
	defer sh(t, "nft flush ruleset")

	for _, address := range []fmt.Stringer{own.IPv4, own.IPv6} {
		sh(t, dial(s.far, address, 22))
		refused(t, dial(s.far, address, 8080), "connect")
	}
	s.reach(t, s.far)
	s.far.reach(t, s.node)

	const echoesReceived = "grep ^Icmp: /proc/net/snmp | tail -1 | cut -d' ' -f2"
	before := sh(t, echoesReceived)
	refused(t, s.relay.in(plainPing), "100% packet loss")
	if after := sh(t, echoesReceived); after != before {
		t.Errorf("plain IP from the cell reached the host: %s ICMP messages became %s", before, after)
	}
}
