package gateway

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	checkPeriod  = time.Second
	checkTimeout = time.Second
	// An uplink is down after this many failed checks in a row.
	maxFailures = 2
)

// Uplink follows whether one address family reaches the internet. A check takes up to
// a second, so the checks have a goroutine of their own.
type Uplink struct {
	device  int
	servers []netip.AddrPort
	stop    func()
	down    atomic.Bool
}

// Works reports whether the uplink through an interface counts as working. From then on it tries those of the
// servers that are of the default route's family, and calls changed when the answer does. Without such servers nothing is sent.
func (u *Uplink) Works(route netip.Prefix, device int, servers []netip.AddrPort, changed func()) bool {
	servers = slices.DeleteFunc(slices.Clone(servers), func(server netip.AddrPort) bool { return !route.Contains(server.Addr()) })
	if len(servers) == 0 {
		u.Stop()
		return true
	}
	if u.stop == nil || device != u.device || !slices.Equal(servers, u.servers) {
		u.Stop()
		ctx, cancel := context.WithCancel(context.Background())
		var checker sync.WaitGroup
		checker.Go(func() { u.follow(ctx, device, servers, changed) })
		u.device, u.servers, u.stop = device, servers, func() { cancel(); checker.Wait() }
	}
	return !u.down.Load()
}

// Stop ends the checks.
func (u *Uplink) Stop() {
	if u.stop != nil {
		u.stop()
		u.stop = nil
	}
}

func (u *Uplink) follow(ctx context.Context, device int, servers []netip.AddrPort, changed func()) {
	ticker := time.NewTicker(checkPeriod)
	defer ticker.Stop()
	for failures := 0; ; {
		answered := anyAnswers(ctx, device, servers)
		if ctx.Err() != nil {
			return
		}
		if failures = min(failures+1, maxFailures); answered {
			failures = 0
		}
		if (answered || failures == maxFailures) && u.down.Swap(!answered) == answered {
			changed()
		}
		select {
		case <-ctx.Done():
		case <-ticker.C:
		}
	}
}

func anyAnswers(ctx context.Context, device int, servers []netip.AddrPort) bool {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	// Unbound, a check might succeed by way of another gateway of the mesh.
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, device) })
		return errors.Join(controlErr, err)
	}}
	var attempts sync.WaitGroup
	var answered atomic.Bool
	for _, server := range servers {
		attempts.Go(func() {
			if conn, err := dialer.DialTCP(ctx, "tcp", netip.AddrPort{}, server); err == nil {
				answered.Store(true)
				_ = conn.Close() // the handshake was the answer
				cancel()
			}
		})
	}
	attempts.Wait()
	return answered.Load()
}
