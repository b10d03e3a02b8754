package names

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"castor/internal/resolve"
)

func TestQueriesBeyondTheLimitAreDropped(t *testing.T) {
	free, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	address := netip.MustParseAddrPort(free.LocalAddr().String())
	client, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()

	var pending atomic.Int32
	slow := Zone{Resolve: func(context.Context, string) resolve.Identity {
		pending.Add(1)
		<-t.Context().Done()
		return resolve.Identity{}
	}}
	var server sync.WaitGroup
	server.Go(func() { slow.Serve(t.Context(), free) })
	t.Cleanup(server.Wait)
	query := []byte("ab\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00\x01a\x04mesh\x00\x00\x01\x00\x01")
	for sent, end := 0, time.Now().Add(10*time.Second); sent < 10*maxPending && time.Now().Before(end); time.Sleep(100 * time.Microsecond) {
		if _, err := client.WriteToUDPAddrPort(query, address); err == nil && pending.Load() >= maxPending {
			sent++
		}
	}
	if pending.Load() != maxPending {
		t.Errorf("%d queries are pending", pending.Load())
	}
}
