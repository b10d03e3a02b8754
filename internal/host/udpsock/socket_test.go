package udpsock

import (
	"bytes"
	"errors"
	"net/netip"
	"testing"

	"golang.org/x/sys/unix"
)

const testSize = 100

func openAny(t *testing.T, family int, refused func(Path, error)) (*Socket, uint16) {
	t.Helper()
	return openFor(t, testSize, family, refused)
}

func openFor(t testing.TB, maxSize, family int, refused func(Path, error)) (*Socket, uint16) {
	t.Helper()
	s, err := open(family, 0, maxSize, refused)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	switch address, _ := unix.Getsockname(s.Fd()); a := address.(type) {
	case *unix.SockaddrInet4:
		return s, uint16(a.Port)
	case *unix.SockaddrInet6:
		return s, uint16(a.Port)
	}
	t.Fatal("the socket has no address")
	return nil, 0
}

func await(t testing.TB, s *Socket) {
	t.Helper()
	for set := []unix.PollFd{{Fd: int32(s.Fd()), Events: unix.POLLIN}}; set[0].Revents == 0; {
		if ready, err := unix.Poll(set, 5000); ready == 0 && err == nil {
			t.Fatal("no datagram came")
		}
	}
}

func TestBatchesArriveAndAreAnsweredFromTheAddressThatTheyCameTo(t *testing.T) {
	for _, family := range []int{unix.AF_INET, unix.AF_INET6} {
		fail := func(to Path, err error) { t.Errorf("%v: %v", to, err) }
		client, _ := openAny(t, family, fail)
		server, port := openAny(t, family, fail)
		to := Path{Remote: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.7"), port)}
		const count = batchSize + 10
		for i := range count {
			client.Send(to, append(client.Buffer(), bytes.Repeat([]byte{byte(i)}, i+1)...))
		}
		client.Flush()
		for echoed := 0; echoed < count; server.Flush() {
			await(t, server)
			server.Receive(func(from Path, datagram []byte) { server.Send(from, append(server.Buffer(), datagram...)); echoed++ })
		}
		for next := 0; next < count; {
			await(t, client)
			client.Receive(func(from Path, datagram []byte) {
				if from.Remote != to.Remote || from.Device == 0 || !bytes.Equal(datagram, bytes.Repeat([]byte{byte(next)}, next+1)) {
					t.Errorf("datagram %d is %x, from %+v", next, datagram, from)
				}
				next++
			})
		}
	}
}

func TestADatagramThatIsRefusedOrTooLargeHoldsUpNoOther(t *testing.T) {
	var errs []error
	client, _ := openAny(t, unix.AF_INET, func(_ Path, err error) { errs = append(errs, err) })
	server, port := openAny(t, unix.AF_INET6, nil)
	to := Path{Remote: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port)}
	client.Send(Path{Remote: netip.AddrPortFrom(netip.IPv6Loopback(), port)}, []byte("no IPv6"))
	client.Send(Path{Remote: netip.AddrPortFrom(to.Remote.Addr(), 0)}, []byte("no port"))
	client.Send(to, make([]byte, testSize+1))
	client.Send(to, []byte("last"))
	client.Flush()
	var got []string
	for len(got) < 2 {
		await(t, server)
		server.Receive(func(_ Path, datagram []byte) { got = append(got, string(datagram)) })
	}
	if len(errs) != 2 || !errors.Is(errs[0], unix.EAFNOSUPPORT) || !errors.Is(errs[1], unix.EINVAL) || got[0] != "" || got[1] != "last" {
		t.Errorf("got %q, and the errors %v", got, errs)
	}
	if _, err := Open(port, testSize, nil); !errors.Is(err, unix.EADDRINUSE) {
		t.Errorf("a port in use gives %v", err)
	}
}

func TestNoDatagramAllocates(t *testing.T) {
	s, port := openAny(t, unix.AF_INET6, nil)
	to, received := Path{Remote: netip.AddrPortFrom(netip.MustParseAddr("127.0.0.1"), port), Local: netip.MustParseAddr("127.0.0.2")}, 0
	count := func(Path, []byte) { received++ }
	if allocations := testing.AllocsPerRun(100, func() {
		s.Send(to, append(s.Buffer(), "frame"...))
		s.Send(to, append(s.Buffer(), "frame"...))
		s.Flush()
		s.Receive(count)
	}); allocations > 0 || received == 0 {
		t.Errorf("%v allocations for each of %d datagrams", allocations, received)
	}
}
