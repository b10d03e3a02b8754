package serve

import (
	"context"
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"sync/atomic"
	"testing"
	"time"
)

const patience = 10 * time.Second

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, limits Limits, handle func(context.Context, net.Conn)) *Acceptor {
	t.Helper()
	listener, err := ListenTCP(netip.MustParseAddrPort("127.0.0.1:0"), "")
	must(t, err)
	a := Accept(listener, limits, handle)
	t.Cleanup(func() { must(t, a.Close()) })
	return a
}

// dial connects from 127.0.0.host.
func dial(t *testing.T, a *Acceptor, host byte) net.Conn {
	t.Helper()
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, host)}}
	conn, err := dialer.Dial("tcp", a.Addr().String())
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn
}

func TestClientsBeyondTheLimitWaitTheirTurn(t *testing.T) {
	const connections = 8
	var served atomic.Int32
	release := make(chan struct{})
	a := start(t, Limits{Connections: connections, Request: time.Minute, Exchange: time.Minute}, func(ctx context.Context, _ net.Conn) {
		served.Add(1)
		select {
		case <-release:
		case <-ctx.Done():
		}
	})
	for range 10 * connections {
		dial(t, a, 1)
	}
	mustSettleAt := func(want int32) {
		for end := time.Now().Add(patience); served.Load() < want && time.Now().Before(end); {
			time.Sleep(time.Millisecond)
		}
		if time.Sleep(20 * time.Millisecond); served.Load() != want {
			t.Fatalf("%d clients were served, want %d", served.Load(), want)
		}
	}
	mustSettleAt(connections)
	close(release)
	mustSettleAt(10 * connections)
}

func TestOneAddressCannotCrowdOutAnother(t *testing.T) {
	a := start(t, Limits{Connections: 4, Request: time.Minute, Exchange: time.Minute, Evict: true}, func(_ context.Context, conn net.Conn) {
		_, _ = io.Copy(conn, conn)
	})
	mustEcho := func(conn net.Conn) {
		t.Helper()
		_, err := conn.Write([]byte{1})
		must(t, err)
		_, err = conn.Read(make([]byte, 1))
		must(t, err)
	}
	early, oldest := dial(t, a, 2), dial(t, a, 3)
	for range 50 {
		dial(t, a, 3)
	}
	mustEcho(dial(t, a, 4))
	mustEcho(early)
	if _, err := oldest.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("the crowd's oldest connection: %v", err)
	}
}

func TestSlowClientsAreCutOff(t *testing.T) {
	const short = 50 * time.Millisecond
	for name, c := range map[string]struct {
		limits Limits
		handle func(net.Conn) error
		want   error
	}{
		"one that never asks": {
			Limits{Connections: 1, Request: short, Exchange: time.Minute},
			func(conn net.Conn) error { _, err := io.ReadAll(conn); return err }, os.ErrDeadlineExceeded,
		},
		"one that never reads": {
			Limits{Connections: 1, Request: time.Minute, Exchange: short},
			func(conn net.Conn) error { _, err := conn.Write(make([]byte, 64<<20)); return err }, net.ErrClosed,
		},
	} {
		ended := make(chan error, 1)
		dial(t, start(t, c.limits, func(_ context.Context, conn net.Conn) { ended <- c.handle(conn) }), 1)
		select {
		case err := <-ended:
			if !errors.Is(err, c.want) {
				t.Errorf("%s: %v", name, err)
			}
		case <-time.After(patience):
			t.Errorf("%s holds its connection", name)
		}
	}
}
