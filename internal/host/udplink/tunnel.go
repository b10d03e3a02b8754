package udplink

import (
	"cmp"
	"encoding/binary"
	"errors"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/udpsock"
	"castor/internal/link"
	"castor/internal/wire"
)

const (
	// idleBeacon is about the longest that a beacon can promise. It keeps a NAT's mapping open too.
	idleBeacon = 12500 * time.Millisecond
	// The kernel is asked for a path's MTU every mtuPeriod, as that may have grown, and at most every mtuGap.
	mtuPeriod = time.Minute
	mtuGap    = 100 * time.Millisecond
	// assumedMTU stands in until the kernel has told one.
	assumedMTU = 1280
)

// tunnel is a channel that the core has as a port.
type tunnel struct {
	*channel
	port     wire.Port
	endpoint *endpoint
	// peer is nil for a tunnel that the listener has accepted.
	peer *peer
	// arrival is the far end's address, with the way that it came to a listener. path is the way to it, if there is one.
	arrival, path udpsock.Path

	mtu                   int
	measuredAt, measureAt mono.Time

	liveness
	occupant
	moves
	bytesSent, bytesReceived uint64
}

func (h *Hub) openTunnel(now mono.Time, t *tunnel, cost time.Duration) {
	t.port, t.vacantSince, t.liveness = h.freePort(), now, newLiveness(now)
	h.tunnels[t.port-FirstPort], h.byIndex[t.local] = t, t
	t.path = h.underlay.pathTo(t.arrival)
	h.measureMTU(now, t)
	h.core.SetPortIdleBeacon(t.port, idleBeacon)
	h.core.SetPortCost(now, t.port, cost)
	h.wakeAt(now)
	h.log.Info("UDP link open", "interface", PortName(t.port), "remote", t.arrival.Remote, "dialed", t.peer != nil)
}

func (h *Hub) closeTunnel(now mono.Time, t *tunnel, reason string) {
	h.core.RemovePort(now, t.port)
	h.send(t, contentClose, nil)
	h.tunnels[t.port-FirstPort] = nil
	delete(h.byIndex, t.local)
	if t.peer != nil {
		t.peer.tunnel = nil
		h.wakeAt(now)
	}
	h.log.Info("UDP link closed", "interface", PortName(t.port), "remote", t.arrival.Remote, "reason", reason)
}

// Send takes a frame from the core, and reports whether the port is a tunnel's.
func (h *Hub) Send(now mono.Time, port wire.Port, frame []byte) bool {
	t := h.tunnelAt(port)
	switch {
	case t == nil:
		return false
	case wire.MAC(frame) == wire.BroadcastMAC:
		h.send(t, contentBroadcast, frame[wire.EthernetSize:])
	default:
		h.send(t, contentUnicast, frame[wire.EthernetSize:])
		t.expectAnswer(now)
		h.wakeAt(t.pingAt)
	}
	return true
}

func (h *Hub) send(t *tunnel, what content, body []byte) {
	switch socket := t.endpoint.socket; {
	case t.exhausted():
		h.wakeAt(0)
	case !t.path.Remote.IsValid():
		h.drops.ThroughMesh++
	default:
		datagram := t.seal(socket.Buffer(), what, body)
		t.bytesSent += uint64(len(datagram) + t.path.Overhead())
		socket.Send(t.path, datagram)
	}
}

func (h *Hub) receiveSealed(now mono.Time, e *endpoint, from udpsock.Path, receiver index, datagram []byte) {
	var c *channel
	t := h.byIndex[receiver]
	if t != nil && t.endpoint == e {
		c = t.channel
	} else if i := h.listener.findPending(receiver); i >= 0 && e == &h.listener.endpoint {
		c = h.listener.pending[i].channel
	} else {
		h.drops.Unauthentic++
		return
	}
	// The content's byte lands on the last of the frame's Ethernet header.
	frame, newest, err := c.open(h.frame[:wire.EthernetSize-1], datagram)
	switch {
	case errors.Is(err, errReplayed):
		h.drops.Replayed++
		return
	case err != nil:
		h.drops.Unauthentic++
		return
	case t == nil:
		if t = h.accept(now, c, from); t == nil {
			return
		}
	case newest && t.peer == nil && from != t.arrival:
		h.follow(now, t, from)
	}
	t.hear(now)
	t.bytesReceived += uint64(len(datagram) + from.Overhead())
	h.deliver(now, t, frame)
}

func (h *Hub) deliver(now mono.Time, t *tunnel, frame []byte) {
	switch what := content(frame[wire.EthernetSize-1]); what {
	case contentUnicast, contentBroadcast:
		to := t.ownMAC
		if what == contentBroadcast {
			to = wire.BroadcastMAC
		}
		binary.BigEndian.AppendUint16(append(append(frame[:0], to[:]...), t.farMAC[:]...), wire.EtherType)
		if h.admits(now, t, frame) {
			h.core.HandleFrame(now, t.port, frame)
		} else {
			h.drops.OverLimit++
		}
	case contentPing:
		h.send(t, contentPong, nil)
	case contentMoved:
		h.receiveNotice(now, t, frame[wire.EthernetSize:])
	case contentClose:
		h.closeTunnel(now, t, "the far end has closed it")
	default: // it has been heard, which is all that a pong is for
	}
}

func (h *Hub) advanceTunnel(now mono.Time, t *tunnel) {
	switch {
	case t.exhausted():
		h.closeTunnel(now, t, "its keys are used up")
		return
	case now.Sub(t.vacantSince) >= vacancyLimit:
		h.closeTunnel(now, t, "no member is at the far end")
		return
	case t.crowded:
		h.closeTunnel(now, t, "more than one member is at the far end")
		return
	case t.proveBy != 0 && now >= t.proveBy:
		h.closeTunnel(now, t, "no handshake passes its new path, which may lead through the mesh")
		return
	case t.dead(now):
		h.closeTunnel(now, t, "no answer")
		return
	case t.pingDue(now):
		h.send(t, contentPing, nil)
	}
	if now >= t.measureAt {
		h.measureMTU(now, t)
	}
	h.sendNotice(now, t)
	h.wakeAt(min(t.pingAt, t.measureAt, cmp.Or(t.proveBy, mono.Never)))
	if t.vacantSince != mono.Never {
		h.wakeAt(t.vacantSince.Add(vacancyLimit))
	}
}

func (h *Hub) reroute(t *tunnel) {
	t.path = h.underlay.pathTo(t.arrival)
	h.doubtMTU(t)
}

func (h *Hub) doubtMTU(t *tunnel) {
	t.measureAt = t.measuredAt.Add(mtuGap)
	h.wakeAt(t.measureAt)
}

// measureMTU gives the core the MTU that the kernel knows. Where ICMP is lost, the core's own search finds the true one.
func (h *Hub) measureMTU(now mono.Time, t *tunnel) {
	t.measuredAt, t.measureAt = now, now.Add(mtuPeriod)
	pathMTU := 0
	if t.path.Remote.IsValid() {
		pathMTU, _ = h.network.PathMTU(t.path) // without a route, the last one stays
	}
	if pathMTU == 0 && t.mtu != 0 {
		return
	}
	if pathMTU == 0 {
		pathMTU = assumedMTU
	}
	if mtu := min(max(pathMTU-t.arrival.Overhead()-Overhead, link.MinMTU), link.MaxMTU); mtu != t.mtu {
		t.mtu = mtu
		h.core.SetPort(now, t.port, t.ownMAC, mtu)
	}
}
