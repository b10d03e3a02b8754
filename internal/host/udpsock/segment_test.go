package udpsock

import (
	"bytes"
	"errors"
	"net/netip"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// loopback is a client and its path to a server.
type loopback struct {
	client, server *Socket
	to             Path
	refusals       []error
}

func newLoopback(t testing.TB, family int) *loopback {
	t.Helper()
	const jumbo = 9000
	l := new(loopback)
	var port uint16
	l.client, _ = openFor(t, jumbo, family, func(_ Path, err error) { l.refusals = append(l.refusals, err) })
	l.server, port = openFor(t, jumbo, family, nil)
	l.to = Path{Remote: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port), Local: netip.MustParseAddr("127.0.0.2")}
	return l
}

func (l *loopback) send(sizes []int) {
	for i, size := range sizes {
		l.client.Send(l.to, append(l.client.Buffer(), bytes.Repeat([]byte{byte(i)}, size)...))
	}
	l.client.Flush()
}

// mustCarry returns how many messages the server's last system call gave it.
func (l *loopback) mustCarry(t *testing.T, sizes []int) (messages int) {
	t.Helper()
	l.send(sizes)
	for next := 0; next < len(sizes); {
		await(t, l.server)
		l.server.Receive(func(from Path, datagram []byte) {
			if from.Remote.Addr() != l.to.Local || !bytes.Equal(datagram, bytes.Repeat([]byte{byte(next)}, sizes[next])) {
				t.Errorf("datagram %d of %v has %d bytes, from %v: %.8x", next, sizes, len(datagram), from.Remote, datagram)
			}
			next, messages = next+1, l.server.in.spent
		})
	}
	if len(l.refusals) > 0 {
		t.Errorf("%v: refused with %v", sizes, l.refusals)
	}
	return messages
}

func TestRunsOfDatagramsCrossTheKernelAsOneAndArriveApart(t *testing.T) {
	for _, family := range []int{unix.AF_INET, unix.AF_INET6} {
		l := newLoopback(t, family)
		for name, c := range map[string]struct {
			sizes    []int
			messages int
		}{
			"a full batch":          {slices.Repeat([]int{1000}, batchSize), 1},
			"a shorter one ends it": {[]int{900, 900, 10, 900, 900}, 2},
			"a longer one is apart": {[]int{10, 900, 900}, 2},
			"empty ones are apart":  {[]int{900, 0, 0, 900}, 4},
			"more than 64 KB":       {slices.Repeat([]int{1472}, 50), 2},
			"more than the arena":   {slices.Repeat([]int{9000}, 12), 3},
		} {
			if got := l.mustCarry(t, c.sizes); got != c.messages {
				t.Errorf("%s: came in %d messages, want %d", name, got, c.messages)
			}
		}
	}
}

func TestARunTakesOnePath(t *testing.T) {
	l := newLoopback(t, unix.AF_INET6)
	other := l.to
	other.Local = netip.MustParseAddr("127.0.0.3")
	want := []netip.Addr{l.to.Local, other.Local, other.Local, l.to.Local}
	for _, to := range []Path{l.to, other, other, l.to} {
		l.client.Send(to, []byte("frame"))
	}
	l.client.Flush()
	var got []netip.Addr
	for len(got) < len(want) {
		await(t, l.server)
		l.server.Receive(func(from Path, _ []byte) { got = append(got, from.Remote.Addr()) })
	}
	if !slices.Equal(got, want) {
		t.Errorf("they came from %v, want %v", got, want)
	}
}

func TestAKernelThatRefusesRunsGetsSingleDatagrams(t *testing.T) {
	l := newLoopback(t, unix.AF_INET)
	if err := l.client.set(unix.SOL_SOCKET, unix.SO_NO_CHECK, 1); err != nil { // segments need checksums
		t.Fatal(err)
	}
	for range 2 {
		if messages := l.mustCarry(t, []int{5, 900, 900, 900, 20, 20}); messages != 6 || l.client.segments {
			t.Errorf("they came in %d messages, and runs are still tried: %t", messages, l.client.segments)
		}
	}
}

func TestARunToABadAddressIsRefusedDatagramByDatagram(t *testing.T) {
	l := newLoopback(t, unix.AF_INET)
	l.to.Remote = netip.AddrPortFrom(l.to.Remote.Addr(), 0)
	if l.send([]int{900, 900, 900}); len(l.refusals) != 3 || !errors.Is(l.refusals[0], unix.EINVAL) || !l.client.segments {
		t.Errorf("refused with %v, and runs are still tried: %t", l.refusals, l.client.segments)
	}
}

func TestAReceiverWithoutOffloadsGetsEachDatagram(t *testing.T) {
	l := newLoopback(t, unix.AF_INET6)
	if err := l.server.set(unix.SOL_UDP, unix.UDP_GRO, 0); err != nil {
		t.Fatal(err)
	}
	if messages := l.mustCarry(t, []int{900, 900, 20}); messages != 3 {
		t.Errorf("they came in %d messages", messages)
	}
}

// BenchmarkDatagram sends and receives full datagrams on the loopback interface, 32 at a time.
func BenchmarkDatagram(b *testing.B) {
	const burst = 32
	for _, c := range []struct {
		name       string
		segments   bool
		mergesRuns int
	}{{"plain", false, 0}, {"segmented", true, 0}, {"segmented-and-merged", true, 1}} {
		b.Run(c.name, func(b *testing.B) {
			l := newLoopback(b, unix.AF_INET6)
			if err := l.server.set(unix.SOL_UDP, unix.UDP_GRO, c.mergesRuns); err != nil {
				b.Fatal(err)
			}
			l.client.segments = c.segments
			for sent := 1; b.Loop(); sent++ {
				if l.client.Send(l.to, l.client.Buffer()[:1472]); sent%burst == 0 {
					l.client.Flush()
					l.server.Receive(func(Path, []byte) {})
				}
			}
		})
	}
}
