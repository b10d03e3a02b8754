package radio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// BatchSize is the most frames that one system call moves.
const BatchSize = 64

// mmsghdr is the kernel's struct of that name. Go pads it as C does.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// controlBuffer has room, suitably aligned, for a report's two control messages.
type controlBuffer [16]uint64

// messages is the scratch space of recvmmsg and sendmmsg, so that neither
// allocates. The calls never block, so they bypass Go's scheduler.
type messages struct {
	headers  [BatchSize]mmsghdr
	vectors  [BatchSize]unix.Iovec
	controls [BatchSize]controlBuffer
}

func (m *messages) point(i int, buffer []byte) {
	m.vectors[i].Base = unsafe.SliceData(buffer) //nolint:gosec // its length is set with it
	m.vectors[i].SetLen(len(buffer))
	m.headers[i] = mmsghdr{header: unix.Msghdr{Iov: &m.vectors[i], Iovlen: 1}}
}

func (m *messages) call(trap uintptr, fd, count, flags int) (int, unix.Errno) {
	//nolint:gosec // count is at most the number of headers
	done, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&m.headers)), uintptr(count),
		uintptr(flags|unix.MSG_DONTWAIT), 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(done), 0
}

// send returns how many frames the kernel took, or its error for the first.
func (m *messages) send(fd int, frames [][]byte) (int, unix.Errno) {
	frames = frames[:min(len(frames), BatchSize)]
	for i, frame := range frames {
		m.point(i, frame)
	}
	return m.call(unix.SYS_SENDMMSG, fd, len(frames), 0)
}

// receive fills buffers and cuts each to the length of its frame.
func (m *messages) receive(fd int, frames [][]byte, flags int) (int, unix.Errno) {
	frames = frames[:min(len(frames), BatchSize)]
	for i, frame := range frames {
		m.point(i, frame[:cap(frame)])
		if flags&unix.MSG_ERRQUEUE != 0 {
			m.headers[i].header.Control = (*byte)(unsafe.Pointer(&m.controls[i])) //nolint:gosec // its length is set with it
			m.headers[i].header.SetControllen(int(unsafe.Sizeof(m.controls[i])))
		}
	}
	received, errno := m.call(unix.SYS_RECVMMSG, fd, len(frames), flags)
	for i := range received {
		frames[i] = frames[i][:m.headers[i].length]
	}
	return received, errno
}

func (m *messages) truncated(i int) bool { return m.headers[i].header.Flags&unix.MSG_TRUNC != 0 }

// control returns the control messages that came with frame i.
func (m *messages) control(i int) []byte {
	return unsafe.Slice(m.headers[i].header.Control, m.headers[i].header.Controllen) //nolint:gosec // the kernel only shortens it
}
