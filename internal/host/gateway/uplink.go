package gateway

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	checkTimeout = time.Second
	// An uplink is down after this many failed checks in a row.
	maxFailures = 2
)

// Uplink follows whether one address family reaches the internet.
type Uplink struct {
	failures int
}

// Check tries those of the servers that are of the default route's family, out of
// the given interface, and reports whether the uplink counts as working. Without
// such servers it does, and nothing is sent.
func (u *Uplink) Check(ctx context.Context, route netip.Prefix, device int, servers []netip.AddrPort) bool {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	// Unbound, a check might succeed by way of another gateway of the mesh.
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, device) })
		return errors.Join(controlErr, err)
	}}
	var attempts sync.WaitGroup
	var answered atomic.Bool
	tried := false
	for _, server := range servers {
		if !route.Contains(server.Addr()) {
			continue
		}
		tried = true
		attempts.Go(func() {
			if conn, err := dialer.DialTCP(ctx, "tcp", netip.AddrPort{}, server); err == nil {
				answered.Store(true)
				_ = conn.Close() // the handshake was the answer
				cancel()
			}
		})
	}
	attempts.Wait()
	if u.failures = min(u.failures+1, maxFailures); !tried || answered.Load() {
		u.failures = 0
	}
	return u.failures < maxFailures
}
