package names

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

const (
	maxQuerySize = 1232
	maxPending   = 64
	// patience ends before the 5 s after which resolvers give up on a server.
	patience = 3500 * time.Millisecond
)

// Serve answers on conn, and closes it when ctx ends. It answers only this host, since a
// query can cause a flood in this node's name.
func (z Zone) Serve(ctx context.Context, conn *net.UDPConn) {
	address, _ := netip.ParseAddrPort(conn.LocalAddr().String()) // that of a bound socket is valid
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	var answers sync.WaitGroup
	defer answers.Wait()
	pending, buffer := make(chan struct{}, maxPending), make([]byte, maxQuerySize)
	for {
		size, from, err := conn.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil || from.Addr() != address.Addr() && !from.Addr().IsLoopback() || len(pending) == maxPending {
			continue
		}
		pending <- struct{}{}
		query := slices.Clone(buffer[:size])
		answers.Go(func() {
			ctx, cancel := context.WithTimeout(ctx, patience)
			defer cancel()
			if reply := z.Answer(ctx, query); reply != nil {
				_, _ = conn.WriteToUDPAddrPort(reply, from) // the resolver asks again
			}
			<-pending
		})
	}
}
