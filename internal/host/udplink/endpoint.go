package udplink

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/base/mono"
	"castor/internal/host/udpsock"
)

// reopenGap is the pause after a socket could not be opened, as when its port is in use.
const reopenGap = 2 * time.Second

// endpoint is the listener's socket, or the one that all peers are dialled from.
type endpoint struct {
	// socket is nil if none is wanted, or else err says why.
	socket Socket
	err    error
	// triedAt is when it was opened, or that last failed.
	triedAt mono.Time

	// receive is a closure made once, and now the time of the batch that it is given.
	receive func(udpsock.Path, []byte)
	now     mono.Time
}

// keepOpen reports whether the endpoint has a socket, and opens one if it is time to try.
func (h *Hub) keepOpen(now mono.Time, e *endpoint, port uint16) bool {
	if e.socket == nil && (e.err == nil || now.Sub(e.triedAt) >= reopenGap) {
		e.triedAt = now
		e.receive = func(from udpsock.Path, datagram []byte) { h.receive(e.now, e, from, datagram) }
		if e.socket, e.err = h.network.Open(port, maxDatagram, h.noteRefusal); e.err == nil {
			h.network.SocketsChanged()
		}
	}
	if e.socket == nil {
		h.wakeAt(e.triedAt.Add(reopenGap))
	}
	return e.socket != nil
}

func (h *Hub) closeEndpoint(e *endpoint) {
	socket := e.socket
	if *e = (endpoint{}); socket != nil {
		h.network.SocketsChanged()
		_ = socket.Close() // the port is free either way
	}
}

func (e *endpoint) flush() {
	if e.socket != nil {
		e.socket.Flush()
	}
}

// noteRefusal takes a datagram that the kernel would not send. The core may be at work, and so must not be called.
func (h *Hub) noteRefusal(to udpsock.Path, err error) {
	if errors.Is(err, unix.EMSGSIZE) {
		for t := range h.allTunnels {
			if t.path == to {
				h.doubtMTU(t)
			}
		}
		return
	}
	h.drops.SendFailed++
	for _, p := range h.peers {
		for i := range p.attempts {
			if p.attempts[i].path == to {
				p.attempts[i].err = err
			}
		}
	}
}
