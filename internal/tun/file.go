package tun

import (
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"castor/internal/host/offload"
)

// file is the device's descriptor. It never blocks, so calls bypass Go's scheduler.
type file struct {
	fd      int
	buffer  []byte
	refused int
}

func newFile(fd int) file { return file{fd: fd, buffer: make([]byte, offload.MaxSize)} }

// Fd implements Device.
func (f *file) Fd() int { return f.fd }

// Close implements Device.
func (f *file) Close() error { return unix.Close(f.fd) }

// read returns nil if nothing is waiting.
func (f *file) read() ([]byte, error) {
	switch length, errno := f.transfer(unix.SYS_READ, f.buffer); errno {
	case 0:
		return f.buffer[:min(length, len(f.buffer))], nil
	case unix.EAGAIN, unix.EINTR:
		return nil, nil
	case unix.EBADFD:
		return nil, ErrRemoved
	default:
		return nil, fmt.Errorf("read from %s: %w", Name, errno)
	}
}

func (f *file) write(b []byte, packets int) error {
	if _, errno := f.transfer(unix.SYS_WRITE, b); errno != 0 {
		f.refused += packets
		return errno
	}
	return nil
}

func (f *file) takeRefused() (refused int) {
	refused, f.refused = f.refused, 0
	return refused
}

func (f *file) transfer(trap uintptr, buffer []byte) (int, unix.Errno) {
	//nolint:gosec // the kernel stays within the length given
	length, _, errno := unix.RawSyscall(trap, uintptr(f.fd), uintptr(unsafe.Pointer(unsafe.SliceData(buffer))), uintptr(len(buffer)))
	return int(length), errno
}
