package doctor

import (
	"fmt"

	"castor/internal/host/udplink"
)

// checkUDP names the links over UDP that work. The daemon's problems have the rest.
func (e *examination) checkUDP() {
	udp, accepted := e.node.Status.UDP, 0
	for _, l := range udp.Links {
		switch state := udplink.State(l.State); {
		case l.Peer == "" && state == udplink.Up:
			accepted++
		case state == udplink.Up:
			e.pass("udp", fmt.Sprintf("the peer %s is %s, at %s", l.Peer, l.Neighbor, l.Remote))
		case l.Peer != "" && state == udplink.Connecting:
			e.add(Warning, "udp", fmt.Sprintf("the peer %s is being dialled", l.Peer), "ask again in a few seconds")
		}
	}
	if udp.Listening {
		e.pass("udp", fmt.Sprintf("listening on UDP port %d; nodes that have dialled it: %d", udp.Port, accepted))
	}
}
