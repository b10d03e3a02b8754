// Package udpsock is a UDP socket for an event loop. It serves IPv4 and IPv6, moves datagrams
// in batches and with segmentation offloads, never blocks, and lets each datagram have its own source address and interface.
package udpsock

import (
	"errors"
	"net/netip"

	"golang.org/x/sys/unix"
)

// bufferMemory holds a burst in each direction. The kernel spends it only on datagrams that are waiting.
const bufferMemory = 2 << 20

// Path is the way that a datagram came, or is to go.
type Path struct {
	Remote netip.AddrPort
	// Local is this host's address, and Device the index of its interface. The kernel chooses what is left zero.
	Local  netip.Addr
	Device int
}

// Socket is not safe for concurrent use.
type Socket struct {
	fd, family int
	maxSize    int
	in         *inbox
	out        *outbox
	// segments is set while the kernel takes runs of datagrams.
	segments bool
	refused  func(Path, error)
}

// Open binds a port on all addresses, or any free port for zero. The socket takes datagrams of up to maxSize bytes.
// It tells refused of each that the kernel would not send. One that is refused with EMSGSIZE is sent in IP fragments.
func Open(port uint16, maxSize int, refused func(Path, error)) (*Socket, error) {
	s, err := open(unix.AF_INET6, port, maxSize, refused)
	if errors.Is(err, unix.EAFNOSUPPORT) { // the kernel has no IPv6
		return open(unix.AF_INET, port, maxSize, refused)
	}
	return s, err
}

func open(family int, port uint16, maxSize int, refused func(Path, error)) (*Socket, error) {
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	s := &Socket{fd: fd, family: family, maxSize: maxSize, refused: refused}
	var address unix.Sockaddr = &unix.SockaddrInet4{Port: int(port)}
	err = s.set(unix.SOL_IP, unix.IP_PKTINFO, 1)
	if family == unix.AF_INET6 {
		address = &unix.SockaddrInet6{Port: int(port)}
		err = errors.Join(err, s.set(unix.SOL_IPV6, unix.IPV6_V6ONLY, 0), s.set(unix.SOL_IPV6, unix.IPV6_RECVPKTINFO, 1))
	}
	if err == nil {
		err = unix.Bind(fd, address)
	}
	if err != nil {
		_ = unix.Close(fd) // nothing has used it
		return nil, err
	}
	s.setFragmenting(unix.IP_PMTUDISC_DO)
	s.setBuffer(unix.SO_RCVBUFFORCE, unix.SO_RCVBUF)
	s.setBuffer(unix.SO_SNDBUFFORCE, unix.SO_SNDBUF)
	// A kernel that lacks UDP_SEGMENT would ignore it in a message, and send a run as one datagram.
	s.segments = s.set(unix.SOL_UDP, unix.UDP_SEGMENT, 0) == nil
	_ = s.set(unix.SOL_UDP, unix.UDP_GRO, 1) // without it, datagrams come one by one
	s.in, s.out = newInbox(), &outbox{arena: make([]byte, 0, arenaSize+maxSize)}
	return s, nil
}

func (s *Socket) set(level, option, value int) error {
	return unix.SetsockoptInt(s.fd, level, option, value)
}

// setBuffer falls back on the limits of net.core where forcing is not allowed.
func (s *Socket) setBuffer(forced, polite int) {
	if s.set(unix.SOL_SOCKET, forced, bufferMemory) != nil {
		_ = s.set(unix.SOL_SOCKET, polite, bufferMemory)
	}
}

// setFragmenting takes one of IP_PMTUDISC_*, whose values IPv6 shares.
func (s *Socket) setFragmenting(mode int) {
	_ = s.set(unix.SOL_IP, unix.IP_MTU_DISCOVER, mode)
	_ = s.set(unix.SOL_IPV6, unix.IPV6_MTU_DISCOVER, mode) // fails only on a socket without IPv6
}

// Fd returns the descriptor to poll.
func (s *Socket) Fd() int { return s.fd }

// Close sends what is queued, and frees the port.
func (s *Socket) Close() error {
	s.Flush()
	return unix.Close(s.fd)
}
