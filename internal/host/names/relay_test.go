package names

import (
	"bytes"
	"context"
	"net"
	"net/netip"
	"slices"
	"sync"
	"testing"

	dns "golang.org/x/net/dns/dnsmessage"

	"castor/internal/wire"
)

var asker = netip.MustParseAddr("10.77.130.7")

func relayTo(servers ...netip.AddrPort) *Relay {
	return &Relay{Zone: func(netip.Addr) Zone { return zone }, Upstream: func(context.Context, netip.Addr) []netip.AddrPort { return servers }}
}

func queryFor(name string) []byte {
	query, _ := (&dns.Message{Header: dns.Header{ID: 7}, Questions: []dns.Question{{Name: dns.MustNewName(name), Type: dns.TypeA, Class: dns.ClassINET}}}).Pack()
	return query
}

// upstream starts a server on loopback that changes each query into its answer.
func upstream(t *testing.T, answer func(query []byte) []byte) netip.AddrPort {
	t.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	go func() {
		for buffer := make([]byte, maxQuerySize); ; {
			size, from, err := conn.ReadFromUDPAddrPort(buffer)
			if err != nil {
				return
			}
			buffer[2] |= 0x80 // a response
			_, _ = conn.WriteToUDPAddrPort(answer(buffer[:size]), from)
		}
	}()
	return netip.MustParseAddrPort(conn.LocalAddr().String())
}

func TestRelayPassesOnOnlyWhatIsNotTheMeshs(t *testing.T) {
	good := upstream(t, slices.Clone[[]byte])
	confused := upstream(t, func(query []byte) []byte { return append([]byte{9, 9}, query[2:]...) })
	wordy := upstream(t, func(query []byte) []byte { return slices.Concat(query, make([]byte, maxQuerySize)) })
	for _, c := range []struct {
		name      string
		servers   []netip.AddrPort
		code      dns.RCode
		truncated bool
	}{
		{"www.example.", []netip.AddrPort{good}, dns.RCodeSuccess, false},
		{"www.example.", []netip.AddrPort{confused, good}, dns.RCodeSuccess, false},
		{"www.example.", []netip.AddrPort{confused}, dns.RCodeServerFailure, false},
		{"www.example.", []netip.AddrPort{wordy}, dns.RCodeSuccess, true},
		{"www.example.", nil, dns.RCodeRefused, false},
		{"nobody.mesh.", []netip.AddrPort{good}, dns.RCodeNameError, false},
		{"9.0.77.10.in-addr.arpa.", []netip.AddrPort{good}, dns.RCodeNameError, false},
	} {
		var reply dns.Message
		err := reply.Unpack(relayTo(c.servers...).answer(t.Context(), "udp", asker, queryFor(c.name)))
		if err != nil || reply.ID != 7 || reply.RCode != c.code || reply.Truncated != c.truncated {
			t.Errorf("%v: got %+v, %v", c, reply.Header, err)
		}
	}
}

func TestOneAskerLeavesRoomForOthers(t *testing.T) {
	member, relay, done := netip.MustParseAddr("10.77.0.1"), relayTo(), make(chan struct{})
	relay.Asker = func(_ context.Context, addr netip.Addr) (Asker, bool) {
		if addr.Less(asker) {
			return Asker{Member: addr}, true
		}
		return Asker{Host: wire.MAC{6}}, true
	}
	var work sync.WaitGroup
	for _, c := range []struct {
		from netip.Addr
		want int
	}{{asker, maxRelayedForHost}, {asker.Next(), 0}, {member, (maxRelayed - maxRelayedForHost) / 2}, {netip.MustParseAddr("10.1.0.1"), 0}} {
		admitted := 0
		for range 10 * maxRelayed {
			if relay.admit(t.Context(), c.from, &work, func() { <-done }) {
				admitted++
			}
		}
		if admitted != c.want {
			t.Errorf("%v got %d places, want %d", c.from, admitted, c.want)
		}
	}
	close(done)
	if work.Wait(); len(relay.shares) > 0 {
		t.Errorf("still kept: %v", relay.shares)
	}
}

func TestAllHostsTogetherLeaveMembersHalf(t *testing.T) {
	var relay Relay
	for range 2 { // the second round finds all places returned
		var held []Asker
		fill := func(asker Asker) {
			for relay.take(asker) {
				held = append(held, asker)
			}
		}
		for i := range byte(100) {
			fill(Asker{Host: wire.MAC{6, i}})
		}
		ofHosts := len(held)
		fill(Asker{Member: asker})
		if ofMember := len(held) - ofHosts; ofHosts != maxRelayed/2 || ofMember != maxRelayed/4 {
			t.Errorf("the hosts got %d places, and a member then %d", ofHosts, ofMember)
		}
		for _, asker := range held {
			relay.release(asker)
		}
	}
}

func TestServersIn(t *testing.T) {
	got := ServersIn("#nameserver 192.0.2.9\nnameserver 192.0.2.1 # ours\nnameserver\nnameserver dns.example\nsearch lan\nnameserver\tfe80::1%eth0\r\n")
	if want := []netip.AddrPort{netip.MustParseAddrPort("192.0.2.1:53"), netip.MustParseAddrPort("[fe80::1%eth0]:53")}; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

// FuzzRelay gives the relay what a host sends over TCP. It has no server to pass a query to.
func FuzzRelay(f *testing.F) {
	for _, name := range []string{"ann.mesh.", "www.example."} {
		var stream bytes.Buffer
		_ = writeMessage(&stream, queryFor(name))
		f.Add(stream.Bytes())
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		ServersIn(string(stream))
		query, err := readMessage(bytes.NewReader(stream), maxQuerySize)
		if err != nil {
			return
		}
		if reply := relayTo().answer(t.Context(), "tcp", asker, query); reply != nil && !bytes.Equal(reply[:2], query[:2]) {
			t.Errorf("%x answers %x", reply, query)
		}
	})
}
