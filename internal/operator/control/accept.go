package control

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

const (
	maxConnections = 16
	// requestTimeout keeps a silent client from holding a connection for long.
	requestTimeout = 2 * time.Second
	acceptBackoff  = 100 * time.Millisecond
)

// acceptor serves a bounded number of connections, each for a bounded time.
// Further clients wait in the kernel's backlog.
type acceptor struct {
	listener net.Listener
	cancel   context.CancelFunc
	running  sync.WaitGroup
}

func accept(listener net.Listener, serve func(context.Context, net.Conn)) *acceptor {
	ctx, cancel := context.WithCancel(context.Background())
	a := &acceptor{listener: listener, cancel: cancel}
	slots := make(chan struct{}, maxConnections)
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
			slots <- struct{}{}
			a.running.Go(func() {
				defer func() { <-slots }()
				ctx, cancel := context.WithTimeout(ctx, exchangeTimeout)
				defer cancel()
				defer conn.Close()
				context.AfterFunc(ctx, func() { _ = conn.Close() })
				if conn.SetReadDeadline(time.Now().Add(requestTimeout)) == nil {
					serve(ctx, conn)
				}
			})
		}
	})
	return a
}

func (a *acceptor) close() error {
	err := a.listener.Close()
	a.cancel()
	a.running.Wait()
	return err
}
