package control

import (
	"context"
	"net"
	"sync/atomic"
	"testing"
	"time"
)

func TestClientsBeyondTheLimitWaitTheirTurn(t *testing.T) {
	t.Chdir(t.TempDir())
	listener, err := net.Listen("unix", "socket")
	if err != nil {
		t.Fatal(err)
	}
	var served atomic.Int32
	release := make(chan struct{})
	server := accept(listener, func(ctx context.Context, _ net.Conn) {
		served.Add(1)
		select {
		case <-release:
		case <-ctx.Done():
		}
	})
	defer server.close()
	for range 10 * maxConnections {
		conn, err := net.Dial("unix", "socket")
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
	}
	mustSettleAt := func(want int32) {
		for end := time.Now().Add(exchangeTimeout / 2); served.Load() < want && time.Now().Before(end); {
			time.Sleep(time.Millisecond)
		}
		if time.Sleep(20 * time.Millisecond); served.Load() != want {
			t.Fatalf("%d clients were served, want %d", served.Load(), want)
		}
	}
	mustSettleAt(maxConnections)
	close(release)
	mustSettleAt(10 * maxConnections)
}
