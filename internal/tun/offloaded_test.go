package tun

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"
)

// configureAndWait returns when the host takes packets for its IPv6 address, whose
// local route the kernel adds in its own time.
func configureAndWait(t *testing.T) {
	t.Helper()
	configure(t)
	for start := time.Now(); time.Since(start) < 10*time.Second; time.Sleep(10 * time.Millisecond) {
		if routes, _ := netlink.RouteGet(own.IPv6.Addr().AsSlice()); len(routes) > 0 && routes[0].Type == unix.RTN_LOCAL {
			return
		}
	}
	t.Fatal("the IPv6 address has no local route")
}

// mirror hands the host its own packets with the addresses swapped, which keeps
// the checksums. It returns how many, once done is closed.
func mirror(t *testing.T, device Device, done <-chan struct{}) (count uint64) {
	t.Helper()
	for {
		select {
		case <-done:
			return count
		default:
		}
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(device.Fd()), Events: unix.POLLIN}}, 10)
		must(t, device.Read(64, func(p []byte) {
			if count++; len(p) > testMTU {
				t.Errorf("a packet of %d bytes", len(p))
			}
			at, size := 12, 4
			if p[0]>>4 == 6 {
				at, size = 8, 16
			}
			device.Write(slices.Concat(p[:at], p[at+size:at+2*size], p[at:at+size], p[at+2*size:]))
		}))
		if refused := device.Flush(); refused > 0 {
			t.Errorf("%d packets were refused", refused)
		}
	}
}

func TestKernelTakesBackTheTCPThatItSent(t *testing.T) {
	data := make([]byte, 2<<20+1)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for _, prefix := range []netip.Prefix{own.IPv4, own.IPv6} {
		onHost(t, func(t *testing.T, device Device, _ netlink.Link) {
			configureAndWait(t)
			listener, err := net.ListenTCP("tcp", net.TCPAddrFromAddrPort(netip.AddrPortFrom(prefix.Addr(), 7)))
			must(t, err)
			defer listener.Close()
			var packets uint64
			var conn net.Conn
			done, mirrored := make(chan struct{}), make(chan struct{})
			go func() {
				defer close(mirrored)
				packets = mirror(t, device, done)
			}()
			// Only this goroutine is in the namespace.
			conn, err = net.DialTimeout("tcp", netip.AddrPortFrom(prefix.Addr().Next(), 7).String(), 10*time.Second)
			var got []byte
			if err == nil {
				got, err = transfer(conn, listener, data)
			}
			close(done)
			<-mirrored
			if err != nil || !bytes.Equal(got, data) {
				t.Fatalf("%d of %d bytes arrived, or others: %v", len(got), len(data), err)
			}
			link, err := netlink.LinkByName(Name)
			must(t, err)
			_, offloads := device.(*Offloaded)
			if s := link.Attrs().Statistics; offloads != (s.TxPackets < packets/2) || offloads != (s.RxPackets < packets/2) {
				t.Errorf("%d packets took %d reads and %d writes", packets, s.TxPackets, s.RxPackets)
			}
		})
	}
}

func transfer(conn net.Conn, listener net.Listener, data []byte) ([]byte, error) {
	deadline := time.Now().Add(20 * time.Second)
	var sender errgroup.Group
	sender.Go(func() error {
		_ = conn.SetDeadline(deadline)
		_, err := conn.Write(data)
		return errors.Join(err, conn.Close())
	})
	accepted, err := listener.Accept()
	if err != nil {
		return nil, err
	}
	defer accepted.Close()
	_ = accepted.SetDeadline(deadline)
	got, err := io.ReadAll(accepted)
	return got, errors.Join(err, sender.Wait())
}

func TestDatagramsKeepTheirBounds(t *testing.T) {
	for _, prefix := range []netip.Prefix{own.IPv4, own.IPv6} {
		onHost(t, func(t *testing.T, device Device, _ netlink.Link) {
			configureAndWait(t)
			conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(prefix.Addr(), 7)))
			must(t, err)
			defer conn.Close()
			raw, err := conn.SyscallConn()
			must(t, err)
			const size = 5
			must(t, raw.Control(func(fd uintptr) { must(t, unix.SetsockoptInt(int(fd), unix.SOL_UDP, unix.UDP_SEGMENT, size)) }))
			text := []byte("one large write that is cut into datagrams")
			_, err = conn.WriteToUDPAddrPort(text, netip.AddrPortFrom(prefix.Addr().Next(), 7))
			must(t, err)

			done, mirrored := make(chan struct{}), make(chan uint64)
			go func() { mirrored <- mirror(t, device, done) }()
			defer func() { close(done); <-mirrored }()
			must(t, conn.SetDeadline(time.Now().Add(10*time.Second)))
			for want := range slices.Chunk(text, size) {
				got := make([]byte, 100)
				if n, err := conn.Read(got); !bytes.Equal(got[:n], want) {
					t.Fatalf("got %q, want %q: %v", got[:n], want, err)
				}
			}
		})
	}
}
