//go:build vm

package vm_test

import (
	"fmt"
	"strings"
	"testing"

	"castor/internal/operator/control"
)

// linksOverUDP has the hardened service listen, resolve a name and dial, over a cable to a node without a radio.
func (s service) linksOverUDP(t *testing.T) {
	site := &node{name: "site", dir: "/tmp/nodes/site"}
	sh(t, `ip netns add site; ip link add wan type veth peer wan netns site
		ip address add 192.0.2.1/24 dev wan; ip link set wan up; ip -n site address add 192.0.2.2/24 dev wan; ip -n site link set wan up
		echo 192.0.2.2 site.example.org >>/etc/hosts`)
	t.Cleanup(func() { sh(t, "ip link delete wan; ip netns delete site; sed -i /site.example.org/d /etc/hosts") })
	sh(t, site.castord("init")+" --name site --listen 4777 --peer 192.0.2.1:443 --secret-file "+secretFile)
	background(t, site.castord("run"))

	sh(t, "castord init --listen 443 --peer site.example.org:4777; systemctl reload castord")
	s.awaitStatus(t, "a dialled link, and a port that is refused", func(status control.Status) bool {
		return len(status.UDP.Links) == 1 && status.UDP.Links[0].Neighbor == "site" && strings.Contains(fmt.Sprint(status.Problems), "CAP_NET_BIND_SERVICE")
	})
	site.reach(t, s.far)

	sh(t, `mkdir /run/systemd/system/castord.service.d
		printf '[Service]\nAmbientCapabilities=CAP_NET_BIND_SERVICE\nCapabilityBoundingSet=CAP_NET_BIND_SERVICE\n' >/run/systemd/system/castord.service.d/port.conf
		castord init --peer ''; systemctl daemon-reload; systemctl restart castord`)
	s.awaitStatus(t, "an accepted link", func(status control.Status) bool {
		return status.UDP.Listening && len(status.UDP.Links) == 1 && status.UDP.Links[0].Neighbor == "site"
	})
	site.reach(t, s.far)
	await(t, "test -s /var/lib/castor/answered.toml")
	sh(t, "rm -r /run/systemd/system/castord.service.d; castord init --listen ''; systemctl daemon-reload; systemctl restart castord")
}
