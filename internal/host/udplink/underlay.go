package udplink

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/smallsort"
	"castor/internal/host/reconcile"
	"castor/internal/host/udpsock"
	"castor/internal/tun"
)

// Underlay is the host's routes, split into those that lead into the mesh and those that tunnels may take.
type Underlay struct {
	meshDevice int
	// Each list has the most preferred first.
	mesh, outside []route
}

type route struct {
	prefix netip.Prefix
	device int
	// rank orders the tables, as Linux's default rules do.
	rank, metric int
	// via is there so that a change of router counts as one.
	via netip.Addr
}

const (
	rankLocal = iota
	rankMain
	rankOther
)

func compareRoutes(a, b route) int {
	return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(b.prefix.Bits(), a.prefix.Bits()), cmp.Compare(a.metric, b.metric))
}

// UnderlayOf reads the kernel's routes.
func UnderlayOf(kernel reconcile.Snapshot) (u Underlay) {
	if mesh := kernel.Link(tun.Name); mesh != nil {
		u.meshDevice = mesh.Index
	}
	for _, r := range kernel.Routes {
		switch found := routeOf(r); {
		case r.Type != unix.RTN_UNICAST && r.Type != unix.RTN_LOCAL || r.Flags&unix.RTNH_F_LINKDOWN != 0 || found.device == 0:
		case u.isMesh(found.device):
			u.mesh = append(u.mesh, found)
		default:
			u.outside = append(u.outside, found)
		}
	}
	smallsort.Sort(u.mesh, compareRoutes)
	smallsort.Sort(u.outside, compareRoutes)
	return u
}

func routeOf(r netlink.Route) route {
	found := route{prefix: reconcile.PrefixOf(r.Dst), device: r.LinkIndex, rank: rankOther, metric: r.Priority}
	found.via, _ = netip.AddrFromSlice(r.Gw)
	if len(r.MultiPath) > 0 {
		found.device = r.MultiPath[0].LinkIndex
	}
	switch r.Table {
	case unix.RT_TABLE_LOCAL:
		found.rank = rankLocal
	case unix.RT_TABLE_MAIN:
		found.rank = rankMain
	}
	return found
}

func (u *Underlay) isMesh(device int) bool { return device != 0 && device == u.meshDevice }

func bestRoute(routes []route, to netip.Addr) (best route, found bool) {
	if i := slices.IndexFunc(routes, func(r route) bool { return r.prefix.Contains(to) }); i >= 0 {
		return routes[i], true
	}
	return best, false
}

// pathTo returns the way to a far end, or the zero Path if only the mesh leads there. The choice is left to the kernel,
// with all its rules, unless that would take the mesh. An answer leaves from the address that was dialled, as a NAT expects.
func (u *Underlay) pathTo(far udpsock.Path) udpsock.Path {
	remote := far.Remote.Addr()
	if remote.IsLinkLocalUnicast() {
		return far
	}
	far.Device = 0
	inside, covered := bestRoute(u.mesh, remote)
	if !covered {
		return far
	}
	switch outside, found := bestRoute(u.outside, remote); {
	case !found:
		return udpsock.Path{}
	case compareRoutes(outside, inside) < 0:
	case remote.Is6(): // given a source address, Linux takes the interface only as a hint
		far.Device, far.Local = outside.device, netip.Addr{}
	default:
		far.Device = outside.device
	}
	return far
}

// SetUnderlay takes the host's routes. If those outside the mesh have changed, this node may have a new address, which its peers then learn at once.
func (h *Hub) SetUnderlay(now mono.Time, u Underlay) {
	moved := !slices.Equal(u.outside, h.underlay.outside)
	if !moved && u.meshDevice == h.underlay.meshDevice && slices.Equal(u.mesh, h.underlay.mesh) {
		return
	}
	h.underlay = u
	for t := range h.allTunnels {
		h.reroute(t)
	}
	if !moved {
		return
	}
	for _, p := range h.peers {
		if p.hurry(max(now, p.dialedAt.Add(firstDialGap))); p.tunnel != nil && p.tunnel.pings == 0 {
			p.tunnel.pingAt = now
		}
	}
	h.wakeAt(now)
}

// Intercept reports whether a packet that the host has routed into the mesh is a tunnel's, and so must be dropped. It knows this
// node's own datagrams, and any member's handshake, so no tunnel can be opened through a node, whatever routes lead there.
func (h *Hub) Intercept(packet []byte) bool {
	const udpHeaderSize = 8
	protocol, body, ok := ippkt.Transport(packet)
	if !ok || protocol != ippkt.UDP || len(body) < udpHeaderSize {
		return false
	}
	datagram, found := body[udpHeaderSize:], false
	switch kind, receiver := parsePrefix(datagram); kind {
	case kindInitiation, kindResponse:
		if found = h.handshaker.tagged(datagram); found {
			h.blame(datagram, ErrThroughMesh)
		}
	case kindSealed:
		_, to, _ := ippkt.Addresses(packet)
		for t := range h.allTunnels {
			found = found || t.remote == receiver && t.arrival.Remote.Addr() == to
		}
	}
	if found {
		h.drops.ThroughMesh++
	}
	return found
}
