//go:build vm

package vm_test

import (
	"fmt"
	"strings"
	"testing"

	"castor/internal/operator/control"
)

// linksOverUDP has the hardened service resolve a name, dial and listen, over a cable to the far node.
func (s service) linksOverUDP(t *testing.T) {
	sh(t, `ip link add wan type veth peer wan netns c
		ip address add 192.0.2.1/24 dev wan; ip link set wan up; ip -n c address add 192.0.2.2/24 dev wan; ip -n c link set wan up
		echo 192.0.2.2 site.example.org >>/etc/hosts`)
	configureFar := func(settings ...string) {
		s.far.configure(t, settings...)
		sh(t, "kill -HUP $(ip netns pids c)") // its daemon is all that runs there
	}
	linked := func(status control.Status) bool {
		return len(status.UDP.Links) == 1 && status.UDP.Links[0].Neighbor == s.far.name
	}

	configureFar("[listen]", "port = 4777")
	sh(t, "castord init --listen 443 --peer site.example.org:4777; systemctl reload castord")
	s.awaitStatus(t, "a dialled link, and a port that is refused", func(status control.Status) bool {
		return linked(status) && strings.Contains(fmt.Sprint(status.Problems), "CAP_NET_BIND_SERVICE")
	})

	s.configure(t, "[listen]", "port = 443")
	sh(t, `mkdir /run/systemd/system/castord.service.d
		printf '[Service]\nAmbientCapabilities=CAP_NET_BIND_SERVICE\nCapabilityBoundingSet=CAP_NET_BIND_SERVICE\n' >/run/systemd/system/castord.service.d/port.conf
		systemctl daemon-reload; systemctl restart castord; rm -r /run/systemd/system/castord.service.d`)
	configureFar("[[peer]]", "address = '192.0.2.1:443'")
	s.awaitStatus(t, "an accepted link", linked)
	s.reach(t, s.far)
	await(t, "test -s /var/lib/castor/answered.toml")

	configureFar()
	s.configure(t)
	sh(t, "ip link delete wan; sed -i /site.example.org/d /etc/hosts")
}
