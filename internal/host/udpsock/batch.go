package udpsock

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// batchSize is the most datagrams that one system call moves.
const batchSize = 64

// mmsghdr is the kernel's struct of that name. Go pads it as C does.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// address has room for a sockaddr_in or a sockaddr_in6. These are the offsets in them.
type address [unix.SizeofSockaddrInet6]byte

const portAt, ipv4At, ipv6At = 2, 4, 8

// control has room, suitably aligned, for the packet information of both families.
type control [12]uint64

// batch is the arguments of recvmmsg or sendmmsg, so that neither allocates.
// The calls never block, so they bypass Go's scheduler.
type batch struct {
	headers   [batchSize]mmsghdr
	vectors   [batchSize]unix.Iovec
	addresses [batchSize]address
	controls  [batchSize]control
	arena     []byte
	maxSize   int
	// spent counts the headers that are not ready to receive.
	spent int
}

func newBatch(maxSize int) *batch {
	return &batch{arena: make([]byte, batchSize*maxSize), maxSize: maxSize, spent: batchSize}
}

func (b *batch) buffer(i int) []byte { return b.arena[i*b.maxSize : (i+1)*b.maxSize : (i+1)*b.maxSize] }

func (b *batch) control(i int) []byte { return bytesOf(&b.controls[i]) }

func bytesOf[T any](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value)) //nolint:gosec // it is the value's own size
}

func (b *batch) point(i int, data, control []byte) {
	b.vectors[i].Base = unsafe.SliceData(data) //nolint:gosec // its length is set with it
	b.vectors[i].SetLen(len(data))
	header := &b.headers[i].header
	*header = unix.Msghdr{Name: &b.addresses[i][0], Namelen: uint32(len(address{})), Iov: &b.vectors[i], Iovlen: 1, Control: &b.control(i)[0]}
	header.SetControllen(len(control))
}

func (b *batch) call(trap uintptr, fd, from, to int) (int, unix.Errno) {
	//nolint:gosec // to is at most the number of headers
	done, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&b.headers[from])), uintptr(to-from), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(done), 0
}

// send returns how many of those datagrams the kernel took, or its error for the first.
func (b *batch) send(fd, from, to int) (int, unix.Errno) {
	return b.call(unix.SYS_SENDMMSG, fd, from, to)
}

// receive returns how many datagrams were waiting.
func (b *batch) receive(fd int) int {
	for i := range b.spent {
		b.point(i, b.buffer(i), b.control(i))
	}
	b.spent, _ = b.call(unix.SYS_RECVMMSG, fd, 0, batchSize) // an unconnected socket is told of no errors
	return b.spent
}

func (b *batch) datagram(i int) []byte {
	if b.headers[i].header.Flags&unix.MSG_TRUNC != 0 {
		return nil
	}
	return b.buffer(i)[:b.headers[i].length]
}

// prepare makes datagram i ready to be sent by a socket of that family.
func (b *batch) prepare(i, family int, to Path, datagram []byte) {
	a, remote := &b.addresses[i], to.Remote.Addr()
	*a = address{}
	binary.NativeEndian.PutUint16(a[:], uint16(family))
	binary.BigEndian.PutUint16(a[portAt:], to.Remote.Port())
	if family == unix.AF_INET {
		*(*[4]byte)(a[ipv4At:]) = remote.As4()
	} else {
		*(*[16]byte)(a[ipv6At:]) = remote.As16()
	}
	control := b.control(i)[:0]
	switch {
	case !to.Local.IsValid() && to.Device == 0:
	case remote.Is4():
		info := unix.Inet4Pktinfo{Ifindex: int32(to.Device)}
		if to.Local.Is4() {
			info.Spec_dst = to.Local.As4()
		}
		control = appendControl(control, unix.SOL_IP, unix.IP_PKTINFO, bytesOf(&info))
	default:
		info := unix.Inet6Pktinfo{Ifindex: uint32(to.Device), Addr: to.Local.As16()}
		control = appendControl(control, unix.SOL_IPV6, unix.IPV6_PKTINFO, bytesOf(&info))
	}
	b.point(i, datagram, control)
}

func appendControl(b []byte, level, kind int32, data []byte) []byte {
	header := unix.Cmsghdr{Level: level, Type: kind}
	header.SetLen(unix.CmsgLen(len(data)))
	return append(append(b, bytesOf(&header)...), data...)[:len(b)+unix.CmsgSpace(len(data))]
}

// path returns the way by which datagram i has come.
func (b *batch) path(i int) (p Path) {
	a := &b.addresses[i]
	remote := netip.AddrFrom4([4]byte(a[ipv4At:]))
	if binary.NativeEndian.Uint16(a[:]) == unix.AF_INET6 {
		remote = netip.AddrFrom16([16]byte(a[ipv6At:])).Unmap()
	}
	p.Remote = netip.AddrPortFrom(remote, binary.BigEndian.Uint16(a[portAt:]))
	for rest := b.control(i)[:b.headers[i].header.Controllen]; len(rest) >= unix.SizeofCmsghdr; {
		header, data, remainder, err := unix.ParseOneSocketControlMessage(rest)
		switch rest = remainder; {
		case err != nil:
			return p
		case header.Level == unix.SOL_IP && header.Type == unix.IP_PKTINFO:
			var info unix.Inet4Pktinfo
			copy(bytesOf(&info), data)
			p.Local, p.Device = netip.AddrFrom4(info.Spec_dst), int(info.Ifindex)
		case header.Level == unix.SOL_IPV6 && header.Type == unix.IPV6_PKTINFO && remote.Is6():
			var info unix.Inet6Pktinfo
			copy(bytesOf(&info), data)
			p.Local, p.Device = netip.AddrFrom16(info.Addr), int(info.Ifindex)
		}
	}
	return p
}
