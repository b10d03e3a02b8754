package udplink

import (
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/base/ippkt"
	"castor/internal/host/reconcile"
	"castor/internal/host/udpsock"
	"castor/internal/tun"
)

const meshDevice, uplink, modem = 2, 3, 4

func via(device int, prefix string, metric int) netlink.Route {
	_, network, _ := net.ParseCIDR(prefix)
	return netlink.Route{Dst: network, LinkIndex: device, Priority: metric, Table: unix.RT_TABLE_MAIN, Type: unix.RTN_UNICAST}
}

func underlayWith(routes ...netlink.Route) Underlay {
	return UnderlayOf(reconcile.Snapshot{Links: []netlink.LinkAttrs{{Name: tun.Name, Index: meshDevice}}, Routes: routes})
}

func TestAPathAvoidsTheMesh(t *testing.T) {
	const kernelsChoice, none = 0, -1
	meshDefault, meshLAN := via(meshDevice, "0.0.0.0/0", 30000), via(meshDevice, "192.0.2.0/24", 30000)
	unplugged, inVPNTable := via(uplink, "0.0.0.0/0", 1), via(modem, "0.0.0.0/0", 0)
	unplugged.Flags, inVPNTable.Table = unix.RTNH_F_LINKDOWN, 51820
	for name, c := range map[string]struct {
		routes []netlink.Route
		want   int
	}{
		"no route at all":             {nil, kernelsChoice},
		"the uplink wins":             {[]netlink.Route{meshDefault, via(uplink, "0.0.0.0/0", 600)}, kernelsChoice},
		"only the mesh":               {[]netlink.Route{meshDefault, via(uplink, "192.168.1.0/24", 0)}, none},
		"a longer prefix of the mesh": {[]netlink.Route{meshLAN, via(modem, "0.0.0.0/0", 700), via(uplink, "0.0.0.0/0", 600)}, uplink},
		"a worse metric":              {[]netlink.Route{meshDefault, via(modem, "0.0.0.0/0", 40000)}, modem},
		"no carrier":                  {[]netlink.Route{meshLAN, unplugged, via(modem, "0.0.0.0/0", 700)}, modem},
		"another table":               {[]netlink.Route{meshDefault, inVPNTable}, modem},
	} {
		u := underlayWith(c.routes...)
		path := u.pathTo(udpsock.Path{Remote: netip.MustParseAddrPort("192.0.2.1:1"), Device: 9})
		if path.Remote.IsValid() != (c.want != none) || path.Device != max(c.want, 0) {
			t.Errorf("%s: got %+v, want device %d", name, path, c.want)
		}
	}
}

func TestNothingIsSentWhileOnlyTheMeshLeadsToAPeer(t *testing.T) {
	n, _, laptop := linked(t)
	laptop.SetUnderlay(n.now, underlayWith(via(meshDevice, "0.0.0.0/0", 30000)))
	n.log = nil
	n.run(time.Minute)
	laptop.mustBe(NoRoute)
	for _, d := range n.log {
		if d.from.Addr() == laptop.addr {
			t.Fatalf("%x was sent", d.bytes)
		}
	}
	laptop.SetUnderlay(n.now, underlayWith(via(meshDevice, "0.0.0.0/0", 30000), via(uplink, "0.0.0.0/0", 0)))
	n.run(2 * firstDialGap)
	laptop.mustBe(Up)
}

func TestWhatComesOutOfTheMeshIsIgnored(t *testing.T) {
	n := newInternet(t)
	hub := n.listener("192.0.2.1")
	hub.SetUnderlay(n.now, underlayWith())
	for _, device := range []int{meshDevice, uplink} {
		i, _ := hub.handshaker.initiate(1, 1)
		hub.receive(n.now, &hub.listener.endpoint, udpsock.Path{Remote: netip.MustParseAddrPort("198.51.100.1:1"), Device: device}, i.datagram)
		if answered := len(n.log) > 0; answered != (device == uplink) {
			t.Errorf("from device %d: answered is %t", device, answered)
		}
	}
}

func TestInterceptKnowsOwnDatagramsAndTheMeshsHandshakes(t *testing.T) {
	n, _, laptop := linked(t)
	bystander, outsider := n.add("198.51.100.2", ours), n.add("198.51.100.3", theirs)
	for _, d := range n.log {
		packet, handshake := ippkt.BuildUDP(d.from, d.to, d.bytes), kind(d.bytes[0]) != kindSealed
		if laptop.Intercept(packet) != (handshake || d.from.Addr() == laptop.addr) || bystander.Intercept(packet) != handshake || outsider.Intercept(packet) {
			t.Errorf("%x from %s is misjudged", d.bytes[:prefixSize], d.from)
		}
	}
}

func TestALinkThatMovesIntoTheMeshIsGivenUp(t *testing.T) {
	n, hub, laptop := linked(t)
	router, first := n.add("198.51.100.9", ours), laptop.peers[0].tunnel
	laptop.addr = netip.MustParseAddr("198.51.100.2")
	if n.run(time.Minute); laptop.peers[0].tunnel != first || !hub.reaches(laptop) {
		t.Fatal("a move outside the mesh has cost the tunnel")
	}

	laptop.addr = netip.MustParseAddr("198.51.100.3")
	n.lose = func(d datagram) bool { return router.Intercept(ippkt.BuildUDP(d.from, d.to, d.bytes)) }
	n.run(idleBeacon + proofWithin + time.Second)
	if laptop.mustBe(NoAnswer); len(hub.links()) > 0 {
		t.Errorf("the hub has %+v", hub.links())
	}
}
