package lan

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"

	"github.com/mdlayher/ethernet"
	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"castor/internal/host/offload"
	"castor/internal/host/rawfd"
	"castor/internal/wire"
)

// socketBuffer holds a burst of a host's large TCP packets.
const socketBuffer = 2 << 20

// Socket is a packet socket that sees all of an interface's frames, since the router's MAC address
// is not the interface's. No call blocks, Open and Close aside. It is not safe for concurrent use.
type Socket struct {
	fd      int
	in, out []byte
	// Lost counts the frames that the kernel did not take.
	Lost uint64
}

// Open binds a socket to the interface with an index.
func Open(index int) (*Socket, error) {
	const typeAt, eapol = 12, 0x888e
	// Anyone in range can send EAPOL, under any host's MAC address.
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: unix.PACKET_OTHERHOST, SkipTrue: 6},
		bpf.LoadExtension{Num: bpf.ExtVLANTagPresent},
		bpf.JumpIf{Cond: bpf.JumpNotEqual, Val: 0, SkipTrue: 4},
		bpf.LoadAbsolute{Off: typeAt, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: wire.EtherType, SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: eapol, SkipTrue: 1},
		bpf.RetConstant{Val: 1 << 20},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return nil, err
	}
	conn, err := packet.Listen(&net.Interface{Index: index}, packet.Raw, unix.ETH_P_ALL, &packet.Config{Filter: filter})
	if err != nil {
		return nil, fmt.Errorf("open a packet socket: %w", err)
	}
	defer conn.Close()
	fd, err := rawfd.Duplicate(conn)
	if err != nil {
		return nil, err
	}
	// The kernel merges a host's segments, and a virtual host leaves its checksums out. That header tells of both.
	if err := errors.Join(unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1), conn.SetPromiscuous(true)); err != nil {
		return nil, errors.Join(fmt.Errorf("set up a packet socket: %w", err), unix.Close(fd))
	}
	// These only save work and frames.
	_ = unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_IGNORE_OUTGOING, 1)
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, socketBuffer) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, socketBuffer)
	}
	return &Socket{fd: fd, in: make([]byte, offload.MaxSize+wire.EthernetSize), out: make([]byte, offload.HeaderSize)}, nil
}

// Fd returns the descriptor to poll.
func (s *Socket) Fd() int { return s.fd }

// Close releases the socket.
func (s *Socket) Close() error { return unix.Close(s.fd) }

// Receive delivers frames until there are no more, or there have been enough. Each payload is valid only during its call.
func (s *Socket) Receive(enough int, deliver func(Header, []byte)) {
	for enough > 0 {
		// Other errors say that the interface went down, or that one frame can't be described.
		size, err := unix.Read(s.fd, s.in)
		if errors.Is(err, unix.EAGAIN) {
			return
		}
		enough -= max(split(s.in[:max(size, 0)], deliver), 1)
	}
}

// split takes the Ethernet header out from between the virtio header and the packet, which is then as a TUN device gives it.
func split(b []byte, deliver func(Header, []byte)) int {
	const checksumStartAt = 6
	if len(b) < offload.HeaderSize+wire.EthernetSize {
		return 0
	}
	frame := b[offload.HeaderSize:]
	h := Header{wire.MAC(frame), wire.MAC(frame[6:]), ethernet.EtherType(binary.BigEndian.Uint16(frame[12:]))}
	copy(b[wire.EthernetSize:], b[:offload.HeaderSize])
	b = b[wire.EthernetSize:]
	binary.NativeEndian.PutUint16(b[checksumStartAt:], binary.NativeEndian.Uint16(b[checksumStartAt:])-wire.EthernetSize)
	return offload.Split(b, func(payload []byte) { deliver(h, payload) })
}

// Send queues a frame.
func (s *Socket) Send(h Header, payload []byte) {
	s.out = append(append(s.out[:offload.HeaderSize], h.To[:]...), h.From[:]...)
	s.out = append(binary.BigEndian.AppendUint16(s.out, uint16(h.Type)), payload...)
	if _, err := unix.Write(s.fd, s.out); err != nil {
		s.Lost++
	}
}
