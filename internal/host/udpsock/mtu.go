package udpsock

import "golang.org/x/sys/unix"

// The IP and UDP headers of a datagram.
const (
	overhead4 = 20 + 8
	overhead6 = 40 + 8
)

// Overhead returns the bytes that IP and UDP add to a datagram.
func (p Path) Overhead() int {
	if p.Remote.Addr().Is4() {
		return overhead4
	}
	return overhead6
}

// PathMTU returns the largest IP packet that the kernel would send on a path, by its route and what ICMP has told it. Nothing is sent.
func PathMTU(p Path) (int, error) {
	remote, port := p.Remote.Addr(), int(p.Remote.Port())
	family, level, option := unix.AF_INET6, unix.SOL_IPV6, unix.IPV6_MTU
	var address unix.Sockaddr = &unix.SockaddrInet6{Addr: remote.As16(), Port: port}
	if remote.Is4() {
		family, level, option, address = unix.AF_INET, unix.SOL_IP, unix.IP_MTU, &unix.SockaddrInet4{Addr: remote.As4(), Port: port}
	}
	// Only a connected socket has a route to ask about.
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	if p.Device != 0 {
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, p.Device); err != nil {
			return 0, err
		}
	}
	if err := unix.Connect(fd, address); err != nil {
		return 0, err
	}
	return unix.GetsockoptInt(fd, level, option)
}
