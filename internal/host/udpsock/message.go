package udpsock

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// address has room for a sockaddr_in or a sockaddr_in6. These are the offsets in them.
type address [unix.SizeofSockaddrInet6]byte

const portAt, ipv4At, ipv6At = 2, 4, 8

// control has room, suitably aligned, for the packet information of both families and a segment size.
type control [16]uint64

// set writes the address for a socket of that family.
func (a *address) set(family int, to netip.AddrPort) {
	*a = address{}
	binary.NativeEndian.PutUint16(a[:], uint16(family))
	binary.BigEndian.PutUint16(a[portAt:], to.Port())
	if family == unix.AF_INET {
		*(*[4]byte)(a[ipv4At:]) = to.Addr().As4()
	} else {
		*(*[16]byte)(a[ipv6At:]) = to.Addr().As16()
	}
}

func (a *address) get() netip.AddrPort {
	host := netip.AddrFrom4([4]byte(a[ipv4At:]))
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET6 {
		host = netip.AddrFrom16([16]byte(a[ipv6At:])).Unmap()
	}
	return netip.AddrPortFrom(host, binary.BigEndian.Uint16(a[portAt:]))
}

// appendSource adds the control message that chooses a path's local address and interface.
func appendSource(b []byte, to Path) []byte {
	switch {
	case !to.Local.IsValid() && to.Device == 0:
		return b
	case to.Remote.Addr().Is4():
		info := unix.Inet4Pktinfo{Ifindex: int32(to.Device)}
		if to.Local.Is4() {
			info.Spec_dst = to.Local.As4()
		}
		return appendControl(b, unix.SOL_IP, unix.IP_PKTINFO, bytesOf(&info))
	}
	info := unix.Inet6Pktinfo{Ifindex: uint32(to.Device), Addr: to.Local.As16()}
	return appendControl(b, unix.SOL_IPV6, unix.IPV6_PKTINFO, bytesOf(&info))
}

func appendSegmentSize(b []byte, size uint16) []byte {
	return appendControl(b, unix.SOL_UDP, unix.UDP_SEGMENT, bytesOf(&size))
}

func appendControl(b []byte, level, kind int32, data []byte) []byte {
	header := unix.Cmsghdr{Level: level, Type: kind}
	header.SetLen(unix.CmsgLen(len(data)))
	return append(append(b, bytesOf(&header)...), data...)[:len(b)+unix.CmsgSpace(len(data))]
}

// arrival returns the way by which message i has come. Its segment size is zero unless the kernel has merged datagrams.
func (b *batch) arrival(i int) (p Path, segmentSize int32) {
	p.Remote = b.addresses[i].get()
	for rest := b.control(i)[:b.headers[i].header.Controllen]; len(rest) >= unix.SizeofCmsghdr; {
		header, data, remainder, err := unix.ParseOneSocketControlMessage(rest)
		switch rest = remainder; {
		case err != nil:
			return p, segmentSize
		case header.Level == unix.SOL_UDP && header.Type == unix.UDP_GRO:
			copy(bytesOf(&segmentSize), data)
		case header.Level == unix.SOL_IP && header.Type == unix.IP_PKTINFO:
			var info unix.Inet4Pktinfo
			copy(bytesOf(&info), data)
			p.Local, p.Device = netip.AddrFrom4(info.Spec_dst), int(info.Ifindex)
		case header.Level == unix.SOL_IPV6 && header.Type == unix.IPV6_PKTINFO && p.Remote.Addr().Is6():
			var info unix.Inet6Pktinfo
			copy(bytesOf(&info), data)
			p.Local, p.Device = netip.AddrFrom16(info.Addr), int(info.Ifindex)
		}
	}
	return p, segmentSize
}
