//go:build netns

package netns

import (
	"bytes"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"
)

// delayOn has a host pass datagrams between one dialer and a listener, each after a delay. The kernel may have no netem.
func (m *mesh) delayOn(host string, listener netip.AddrPort, delay time.Duration) {
	m.t.Helper()
	var conn *net.UDPConn
	must(m.t, m.Host(host).Do(func() (err error) { conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: udpPort}); return err }))
	must(m.t, conn.SetReadBuffer(1<<20))
	type delayed struct {
		datagram
		due time.Time
	}
	line := make(chan delayed, 4096)
	var both sync.WaitGroup
	both.Go(func() {
		defer close(line)
		var dialer netip.AddrPort
		for buffer := make([]byte, 1<<16); ; {
			size, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			to := dialer
			if from != listener {
				dialer, to = from, listener
			}
			line <- delayed{datagram{from, to, bytes.Clone(buffer[:size])}, time.Now().Add(delay)}
		}
	})
	both.Go(func() {
		for d := range line {
			time.Sleep(time.Until(d.due))
			_, _ = conn.WriteToUDPAddrPort(d.payload, d.to) // what is lost shows in the test's figure
		}
	})
	m.t.Cleanup(func() { _ = conn.Close(); both.Wait() })
}

func TestUDPFillsAMobilePath(t *testing.T) {
	t.Parallel()
	const megabits, roundTrip = 5, 80 * time.Millisecond
	m := internet(t, "hub laptop", []string{"hub", "laptop"})
	m.delayOn("net", netip.MustParseAddrPort(hub4), roundTrip/2)
	m.shell("net", "for end in hub laptop; do tc qdisc add dev $end root tbf rate 5mbit burst 8k latency 300ms; done")
	m.castord("hub", "init", "--listen", "4777")
	m.castord("laptop", "init", "--peer", "198.51.2.1:4777")
	must(t, m.Start())
	m.awaitUDPLink("laptop", "hub")
	m.awaitAnswer("laptop", m.Node("hub").IPv4.String())
	if cost := m.overUDP("laptop").CostMicros; cost < 1000+roundTrip.Microseconds()/20 {
		t.Errorf("the link costs %d", cost)
	}
	// The delay is made by this process, which the other tests may keep waiting. So a slow transfer gets two more tries.
	for range 3 {
		got := m.mustTransfer("hub", "laptop", m.Node("laptop").IPv4, 4*megabyte)
		if t.Logf("TCP: %.2f of %d Mbit/s", got, megabits); got >= megabits/2.0 {
			return
		}
	}
	t.Error("want at least half")
}

func TestUDPIsNotDialledFromAMembersLAN(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "camp laptop")
	c.serve("lan", "camp")
	must(t, c.Node("camp").Start())
	c.join("laptop", "lan")
	c.castord("laptop", "init", "--peer", hub4)
	must(t, c.Node("laptop").Start())
	eventually(t, patience/4, "the camp drops the laptop's handshakes", func() bool { return c.status("camp").Drops["udp_through_mesh"] > 1 })
}
