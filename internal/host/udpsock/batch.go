package udpsock

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// batchSize is the most datagrams that one system call sends. Every kernel that segments takes as many in one message.
const batchSize = 64

// mmsghdr is the kernel's struct of that name. Go pads it as C does.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// batch is the arguments of recvmmsg or sendmmsg, so that neither allocates.
// The calls never block, so they bypass Go's scheduler.
type batch struct {
	headers   [batchSize]mmsghdr
	vectors   [batchSize]unix.Iovec
	addresses [batchSize]address
	controls  [batchSize]control
}

func (b *batch) control(i int) []byte { return bytesOf(&b.controls[i]) }

func bytesOf[T any](value *T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(value)), unsafe.Sizeof(*value)) //nolint:gosec // it is the value's own size
}

func (b *batch) setVector(i int, data []byte) {
	b.vectors[i].Base = unsafe.SliceData(data) //nolint:gosec // its length is set with it
	b.vectors[i].SetLen(len(data))
}

// setMessage makes message i of some vectors, its own address, and the start of its own control buffer.
func (b *batch) setMessage(i int, vectors []unix.Iovec, controlSize int) {
	header := &b.headers[i].header
	*header = unix.Msghdr{Name: &b.addresses[i][0], Namelen: uint32(len(address{})), Iov: &vectors[0], Control: &b.control(i)[0]}
	header.SetIovlen(len(vectors))
	header.SetControllen(controlSize)
}

// call returns how many of the first count messages the kernel moved, or its error for the first.
func (b *batch) call(trap uintptr, fd, count int) (int, unix.Errno) {
	//nolint:gosec // count is at most the number of headers
	done, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&b.headers)), uintptr(count), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(done), 0
}
