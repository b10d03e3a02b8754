// Package radio sends and receives raw Ethernet frames on the mesh's
// interfaces, and follows those interfaces as they come and go.
package radio

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/mdlayher/ethernet"
	"github.com/mdlayher/packet"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"castor/internal/host/rawfd"
	"castor/internal/wire"
)

// burstRoom holds two full windows of a flow's PKTs while the event loop is busy or not
// scheduled. The kernel doubles a socket's buffer, to allow for its own overhead.
const burstRoom = 2560 << 10

// sendBuffer lets a flow's whole window wait for a slow radio. Its source then
// sees a delay and slows down, where a loss would be blamed on the route.
const sendBuffer = 1 << 20

// Socket is a packet socket for one EtherType on one interface. No call blocks,
// Open and Close aside. It is not safe for concurrent use.
type Socket struct {
	fd     int
	ring   *ring // nil if frames wait in the socket's buffer
	batch  messages
	losses Losses
	class  wire.Class
	// reportsStatus is set once the driver has reported a frame as acknowledged.
	reportsStatus bool
	wantsStatus   bool
	judge         reportJudge
}

// Losses counts the frames that a socket lost.
type Losses struct {
	// Overrun frames arrived while the receive buffer was full.
	Overrun uint64
	// Truncated frames were larger than the caller's buffer.
	Truncated uint64
	// QueueFull frames found no room in the interface's send queue.
	QueueFull uint64
	// SendFailed frames were refused: the interface was down, or its MTU too small.
	SendFailed uint64
}

// Open binds a socket to a link.
func Open(link Link, etherType ethernet.EtherType) (*Socket, error) {
	fd, err := listen(link, etherType)
	if errors.Is(err, unix.EPERM) {
		return nil, fmt.Errorf("open a packet socket on %s: %w: run castord as root, or give it CAP_NET_RAW", link.Name, unix.EPERM)
	}
	if err != nil {
		return nil, fmt.Errorf("open a packet socket on %s: %w", link.Name, err)
	}
	setBuffer(fd, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, sendBuffer)
	setBuffer(fd, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, burstRoom)
	socket := &Socket{fd: fd}
	socket.ensureBurstRoom(link.MTU)
	socket.AskForStatus(true)
	return socket, nil
}

// ensureBurstRoom adds a ring if the kernel has granted too small a buffer. The buffer
// is the first choice: it is as fast, and takes memory only while frames wait in it.
func (s *Socket) ensureBurstRoom(mtu int) {
	if doubled, err := unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_RCVBUF); err != nil || doubled < 2*burstRoom {
		s.ring = openRing(s.fd, burstRoom/blockSize, mtu)
	}
}

// Fits reports whether the socket can receive the frames of an MTU. One that can't must be opened anew.
func (s *Socket) Fits(mtu int) bool { return s.ring == nil || slotSizeFor(mtu) <= s.ring.slotSize }

// setBuffer falls back on the limits of net.core where forcing is not allowed, as
// in a user namespace.
func setBuffer(fd, forced, polite, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, polite, size)
	}
}

func listen(link Link, etherType ethernet.EtherType) (int, error) {
	// A bridge or promiscuous mode shows frames for other hosts. The packet
	// types up to multicast are the ones addressed to this host.
	filter, err := bpf.Assemble([]bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpGreaterThan, Val: unix.PACKET_MULTICAST, SkipTrue: 1},
		bpf.RetConstant{Val: 1 << 20},
		bpf.RetConstant{Val: 0},
	})
	if err != nil {
		return -1, err
	}
	conn, err := packet.Listen(&net.Interface{Index: link.Index}, packet.Raw, int(etherType), &packet.Config{Filter: filter})
	if err != nil {
		return -1, err
	}
	defer conn.Close()
	return rawfd.Duplicate(conn)
}

// Fd returns the descriptor to poll. POLLIN calls for Receive, and POLLERR for
// Undelivered.
func (s *Socket) Fd() int { return s.fd }

// Close releases the socket, which takes the kernel some milliseconds.
func (s *Socket) Close() error {
	var err error
	if s.ring != nil {
		err, s.ring = s.ring.close(), nil
	}
	return errors.Join(err, unix.Close(s.fd))
}

// Receive reads waiting frames into the buffers, each up to its capacity, and
// returns how many it filled. It may reorder the buffers.
func (s *Socket) Receive(frames [][]byte) int {
	received := s.receive(frames)
	if len(s.judge.suspects) > 0 {
		now := time.Now()
		for _, frame := range frames[:received] {
			s.judge.heard(now, frame)
		}
	}
	return received
}

func (s *Socket) receive(frames [][]byte) int {
	if s.ring != nil {
		kept, truncated := s.ring.receive(frames)
		s.losses.Truncated += uint64(truncated)
		return kept
	}
	// Errors only say that the interface went down, which Watch tells too.
	received, _ := s.batch.receive(s.fd, frames, 0)
	kept := 0
	for i := range received {
		if s.batch.truncated(i) {
			s.losses.Truncated++
			continue
		}
		frames[kept], frames[i] = frames[i], frames[kept]
		kept++
	}
	return kept
}

// Send queues whole Ethernet frames. Those that the kernel does not take at
// once are dropped and counted: one slow interface must not hold up the others.
func (s *Socket) Send(frames [][]byte) {
	for len(frames) > 0 {
		sent, errno := s.batch.send(s.fd, frames)
		switch errno {
		case 0:
			frames = frames[sent:]
		case unix.EAGAIN:
			s.losses.QueueFull += uint64(len(frames))
			return
		case unix.ENOBUFS:
			s.losses.QueueFull++
			frames = frames[1:]
		default:
			s.losses.SendFailed++
			frames = frames[1:]
		}
	}
}

// TakeLosses returns the losses since the last call.
func (s *Socket) TakeLosses() Losses {
	losses := s.losses
	s.losses = Losses{}
	if stats, err := unix.GetsockoptTpacketStats(s.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS); err == nil {
		losses.Overrun = uint64(stats.Drops)
	}
	return losses
}
