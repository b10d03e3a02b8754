// Package serve is what castord's own servers share: a bounded acceptor, and as much HTTP as
// the metrics and the web page need. net/http would bring TLS and HTTP/2 to every router.
package serve

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const acceptBackoff = 100 * time.Millisecond

// Limits bound what the clients of one listener can hold.
type Limits struct {
	Connections int
	// Request is the time that a client has to send its request, and Exchange that for all of a connection.
	Request, Exchange time.Duration
	// Evict makes room for a new client by closing the oldest connection of the address that has the most.
	// Without it, new clients wait in the kernel's backlog.
	Evict bool
}

// Acceptor serves a bounded number of connections, each for a bounded time.
type Acceptor struct {
	listener net.Listener
	limits   Limits
	cancel   context.CancelFunc
	running  sync.WaitGroup

	mu sync.Mutex
	// open is in the order of arrival.
	open []*connection
}

type connection struct {
	from netip.Addr
	end  context.CancelFunc
}

// Accept calls handle for each connection, and closes that when handle returns or its context ends.
func Accept(listener net.Listener, limits Limits, handle func(context.Context, net.Conn)) *Acceptor {
	ctx, cancel := context.WithCancel(context.Background())
	a := &Acceptor{listener: listener, limits: limits, cancel: cancel}
	slots := make(chan struct{}, limits.Connections)
	a.running.Go(func() {
		for {
			conn, err := listener.Accept()
			if errors.Is(err, net.ErrClosed) {
				return
			}
			if err != nil {
				time.Sleep(acceptBackoff) // out of descriptors or memory, which may pass
				continue
			}
			if limits.Evict {
				a.makeRoom()
			}
			slots <- struct{}{}
			ctx, end := context.WithTimeout(ctx, limits.Exchange)
			forget := a.remember(&connection{Remote(conn), end})
			a.running.Go(func() {
				defer func() { end(); _ = conn.Close(); forget(); <-slots }()
				context.AfterFunc(ctx, func() { _ = conn.Close() })
				if conn.SetReadDeadline(time.Now().Add(limits.Request)) == nil {
					handle(ctx, conn)
				}
			})
		}
	})
	return a
}

func (a *Acceptor) remember(c *connection) (forget func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.open = append(a.open, c)
	return func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		a.open = slices.DeleteFunc(a.open, func(other *connection) bool { return other == c })
	}
}

func (a *Acceptor) makeRoom() {
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(a.open) < a.limits.Connections {
		return
	}
	held := map[netip.Addr]int{}
	for _, c := range a.open {
		held[c.from]++
	}
	// Of equals, MaxFunc returns the first.
	slices.MaxFunc(a.open, func(x, y *connection) int { return held[x.from] - held[y.from] }).end()
}

// Addr returns where the acceptor listens.
func (a *Acceptor) Addr() net.Addr { return a.listener.Addr() }

// Close ends all connections, and waits for their handlers.
func (a *Acceptor) Close() error {
	err := a.listener.Close()
	a.cancel()
	a.running.Wait()
	return err
}

// Remote returns the address of a TCP client, and the zero address for any other.
func Remote(conn net.Conn) netip.Addr {
	tcp, _ := conn.RemoteAddr().(*net.TCPAddr)
	return tcp.AddrPort().Addr().Unmap()
}
