package daemon

import (
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"castor/internal/host/problem"
	"castor/internal/host/udplink"
	"castor/internal/host/wifi"
	"castor/internal/operator/control"
)

// Why a peer's name has no address.
var (
	errNoDNS      = errors.New("no DNS server gives an answer")
	errNoSuchName = errors.New("DNS knows no such name")
)

// tunnelViews stands each tunnel in for an interface, so that its neighbour is described as any other is.
func tunnelViews(s udplink.Status) (views []interfaceView) {
	for _, l := range s.Links {
		if l.Port != 0 {
			views = append(views, interfaceView{Interface: control.Interface{Name: udplink.PortName(l.Port)}, number: l.Port, radio: noRadio{}})
		}
	}
	return views
}

type noRadio struct{}

func (noRadio) State() wifi.State          { return wifi.State{} }
func (noRadio) Signal([6]byte) (int, bool) { return 0, false }
func (noRadio) Rate([6]byte) float64       { return 0 }
func (noRadio) AverageSignal([6]byte) int  { return 0 }
func (noRadio) Load() float64              { return 0 }
func (noRadio) Channels() []int            { return nil }

// describeUDP adds to a status that has its neighbours.
func describeUDP(status *control.Status, s udplink.Status) {
	status.UDP = control.UDP{Port: s.Port, Listening: s.Port != 0 && s.ListenErr == nil, Links: convert(s.Links, func(l udplink.Link) control.UDPLink {
		entry := control.UDPLink{State: string(l.State), Remote: l.Remote, BytesSent: l.BytesSent, BytesReceived: l.BytesReceived}
		if l.Peer != (udplink.Address{}) {
			entry.Peer = l.Peer.String()
		}
		if l.Port != 0 {
			entry.Interface = udplink.PortName(l.Port)
		}
		if i := slices.IndexFunc(status.Neighbors, func(n control.Neighbor) bool { return n.Interface == entry.Interface }); i >= 0 {
			entry.Neighbor = status.Neighbors[i].Name
		}
		return entry
	})}
	status.Drops["udp_unauthentic"], status.Drops["udp_replayed"] = s.Drops.Unauthentic, s.Drops.Replayed
	status.Drops["udp_over_limit"], status.Drops["udp_through_mesh"] = s.Drops.OverLimit, s.Drops.ThroughMesh
	status.Drops["send_failed"] += s.Drops.SendFailed
}

// unreachedPort returns the listener's, unless a node has got through. A firewall that lets only some in is then not blamed.
func unreachedPort(s udplink.Status) uint16 {
	if slices.ContainsFunc(s.Links, func(l udplink.Link) bool { return l.Peer == udplink.Address{} }) {
		return 0
	}
	return s.Port
}

// checkUDP words what is wrong with the listener and the peers. Those who dial this node come and go as they please.
func (m *meshFindings) checkUDP(s udplink.Status) {
	if s.ListenErr != nil {
		m.checkListener(s.Port, s.ListenErr)
	}
	for _, l := range s.Links {
		if l.Peer != (udplink.Address{}) {
			m.checkPeer(l)
		}
	}
}

func (m *meshFindings) checkListener(port uint16, err error) {
	another := fmt.Sprintf(`choose another with "%s --listen PORT" and reload`, m.layout.Command("init"))
	switch {
	case errors.Is(err, unix.EADDRINUSE):
		m.found.Fail(problem.UDP, fmt.Sprintf("UDP port %d is in use by another program, so no node can dial this one", port),
			fmt.Sprintf(`stop the program that "ss -ulpn sport = :%d" names, or %s`, port, another))
	case errors.Is(err, unix.EACCES):
		m.found.Fail(problem.UDP, fmt.Sprintf("castord may not listen on UDP port %d, as that is a privileged one", port),
			another+", or give castord CAP_NET_BIND_SERVICE, as docs/sites.md shows")
	default:
		m.found.Fail(problem.UDP, fmt.Sprintf("castord can't listen on UDP port %d: %v", port, err), another+"; castord keeps trying")
	}
}

func (m *meshFindings) checkPeer(l udplink.Link) {
	name := l.Peer.String()
	if _, literal := l.Peer.Literal(); !literal && l.Remote.IsValid() {
		name += fmt.Sprintf(" (%s)", l.Remote.Addr())
	}
	fail := func(text, remedy string) { m.found.Fail(problem.UDP, "the peer "+name+" "+text, remedy) }
	switch {
	case l.State == udplink.Unresolved && errors.Is(l.Err, errNoSuchName):
		fail("does not resolve: "+l.Err.Error(), fmt.Sprintf("correct the name %s, or create its record; castord keeps trying", l.Peer.Host))
	case l.State == udplink.Unresolved:
		fail("does not resolve: "+l.Err.Error(), fmt.Sprintf("check this host's uplink and /etc/resolv.conf, or give the IP address of %s; castord keeps trying", l.Peer.Host))
	case l.State == udplink.NoRoute && errors.Is(l.Err, udplink.ErrThroughMesh):
		fail("is not dialled: "+l.Err.Error(), fmt.Sprintf("none, if the mesh is to serve until this host has an uplink of its own; otherwise give it a route to %s", l.Peer.Host))
		m.found[len(m.found)-1].Severity = problem.Warning
	case l.State == udplink.NoRoute && errors.Is(l.Err, unix.EPERM):
		fail("can't be reached: this host's firewall drops what is sent to it", fmt.Sprintf("let UDP out to %s", l.Peer))
	case l.State == udplink.NoRoute:
		fail("can't be reached: "+l.Err.Error(), fmt.Sprintf("connect this host to a network that leads to %s; castord keeps trying", l.Peer.Host))
	case l.State == udplink.NoAnswer:
		fail("gives no answer", fmt.Sprintf(`on %s, check that "castord status" shows this mesh and "Listening on UDP port", and that its firewall and router let in UDP port %d`,
			l.Peer.Host, l.Peer.Port))
	case l.State == udplink.Refused:
		fail("answers, but does not become a neighbour: one of the two is revoked or has expired, or its listener is full",
			fmt.Sprintf(`read the reason under STRANGER in "castord status", here and on %s`, l.Peer.Host))
	case l.State == udplink.Self:
		m.found.Warn(problem.UDP, "the peer "+name+" is this node itself", fmt.Sprintf("take %s out of this node's peers", l.Peer))
	}
}
