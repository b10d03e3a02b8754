// Package udplink carries the mesh's links over UDP.
//
// A dialer and a listener agree keys under the mesh's admission key. The result is a tunnel, which the core
// sees as a port with one neighbour. A Hub holds all of a node's tunnels. Like the core, it has no goroutine
// and reads no clock.
package udplink

import (
	"crypto/rand"
	"encoding/binary"
	"log/slog"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/udpsock"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// MaxPeers bounds the addresses that a node dials.
	MaxPeers = 16
	// MaxAccepted bounds the tunnels that its listener holds.
	MaxAccepted = 64
	// FirstPort is the core's number for the first tunnel. The interfaces have those below it.
	FirstPort wire.Port = 128
)

// Core is what a hub needs of node.Node.
type Core interface {
	SetPort(now mono.Time, port wire.Port, mac wire.MAC, mtu int)
	SetPortCost(now mono.Time, port wire.Port, cost time.Duration)
	SetPortIdleBeacon(port wire.Port, interval time.Duration)
	RemovePort(now mono.Time, port wire.Port)
	HandleFrame(now mono.Time, port wire.Port, frame []byte)
}

// Socket is what a hub needs of udpsock.Socket.
type Socket interface {
	Fd() int
	Receive(each func(from udpsock.Path, datagram []byte))
	Buffer() []byte
	Send(to udpsock.Path, datagram []byte)
	Flush()
	Close() error
}

// Network is what a hub needs of the host.
type Network interface {
	// Open and PathMTU are those of udpsock.
	Open(port uint16, maxSize int, refused func(udpsock.Path, error)) (Socket, error)
	PathMTU(udpsock.Path) (int, error)
	// LookUp starts to resolve a name, whose result is to be given to Hub.Resolved later.
	LookUp(host string)
	// SocketsChanged says that Hub.Sockets has.
	SocketsChanged()
}

// Config is what a hub is made of.
type Config struct {
	Keyring     *identity.Keyring
	HardwareAES bool
	Core        Core
	Network     Network
	Log         *slog.Logger
	// Answered is that of the last run. OnAnswer is called when it has grown.
	Answered Answered
	OnAnswer func()
}

// Hub is a node's listener, the peers that it dials, and their tunnels.
type Hub struct {
	core       Core
	network    Network
	log        *slog.Logger
	handshaker handshaker
	underlay   Underlay

	listener listener
	dialer   endpoint
	peers    []*peer
	// tunnels are by port, less FirstPort.
	tunnels [MaxPeers + MaxAccepted]*tunnel
	byIndex map[index]*tunnel
	opens   ratelimit.Bucket

	// next is no later than any deadline.
	next  mono.Time
	drops Drops
	// frame is scratch space, so that no datagram allocates.
	frame [wire.EthernetSize + maxDatagram]byte
}

// NewHub returns a hub that neither listens nor dials.
func NewHub(c Config) *Hub {
	return &Hub{
		core: c.Core, network: c.Network, log: c.Log, handshaker: newHandshaker(c.Keyring, c.HardwareAES, rand.Reader),
		listener: listener{answered: c.Answered, onAnswer: c.OnAnswer}, byIndex: map[index]*tunnel{}, next: mono.Never,
	}
}

// Sockets returns those that are to be polled.
func (h *Hub) Sockets() (open []Socket) {
	for _, socket := range []Socket{h.listener.socket, h.dialer.socket} {
		if socket != nil {
			open = append(open, socket)
		}
	}
	return open
}

// Receive takes one batch from a socket that is ready.
func (h *Hub) Receive(now mono.Time, socket Socket) {
	e := &h.dialer
	if socket == h.listener.socket {
		e = &h.listener.endpoint
	}
	e.now = now
	socket.Receive(e.receive)
}

func (h *Hub) receive(now mono.Time, e *endpoint, from udpsock.Path, datagram []byte) {
	switch kind, receiver := parsePrefix(datagram); {
	case h.underlay.isMesh(from.Device):
		h.drops.ThroughMesh++
	case kind == kindSealed:
		h.receiveSealed(now, e, from, receiver, datagram)
	case kind == kindInitiation && e == &h.listener.endpoint && h.handshaker.tagged(datagram):
		h.receiveInitiation(now, from, datagram)
	case kind == kindResponse && e == &h.dialer && h.handshaker.tagged(datagram):
		h.receiveResponse(now, receiver, datagram)
	default:
		h.drops.Unauthentic++
	}
}

// Advance does what is due. It calls the core, so the core's own Advance must follow.
func (h *Hub) Advance(now mono.Time) {
	if now < h.next {
		return
	}
	h.next = mono.Never
	h.advanceListener(now)
	for t := range h.allTunnels {
		h.advanceTunnel(now, t)
	}
	h.advancePeers(now)
}

// Flush sends all that is queued, and returns the next deadline.
func (h *Hub) Flush() mono.Time {
	h.listener.flush()
	h.dialer.flush()
	return h.next
}

func (h *Hub) wakeAt(deadline mono.Time) { h.next = min(h.next, deadline) }

func (h *Hub) allTunnels(yield func(*tunnel) bool) {
	for _, t := range &h.tunnels {
		if t != nil && !yield(t) {
			return
		}
	}
}

func (h *Hub) tunnelAt(port wire.Port) *tunnel {
	if port < FirstPort || int(port-FirstPort) >= len(h.tunnels) {
		return nil
	}
	return h.tunnels[port-FirstPort]
}

// freePort needs no check, as each peer has one tunnel at most, and makeRoom bounds the rest.
func (h *Hub) freePort() wire.Port { return FirstPort + wire.Port(slices.Index(h.tunnels[:], nil)) }

func (h *Hub) newIndex() index {
	for {
		var random [4]byte
		_, _ = rand.Read(random[:]) // it never fails
		i := index(binary.BigEndian.Uint32(random[:]) & maxIndex)
		if p, _ := h.findAttempt(i); p == nil && h.byIndex[i] == nil && h.listener.findPending(i) < 0 {
			return i
		}
	}
}
