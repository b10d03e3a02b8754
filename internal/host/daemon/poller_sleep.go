package daemon

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// After an ordinary system call begins, Go's monitor thread wakes some sixty times
// in 10 ms to see whether it has ended. That was most of an idle daemon's work, so
// the poller sleeps in two other ways.

// sleepHolding keeps the goroutine's processor, unknown to the scheduler.
//
//go:nosplit
//go:norace
func sleepHolding(set []unix.PollFd) unix.Errno {
	//nolint:gosec // the kernel stays within the length given
	_, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(unsafe.SliceData(set))), uintptr(len(set)), 0, 0, 0, 0)
	return errno
}

// sleepReleasing gives the processor up at once. The stack must not grow meanwhile.
//
//go:nosplit
//go:norace
func sleepReleasing(set []unix.PollFd) unix.Errno {
	entersyscallblock()
	errno := sleepHolding(set)
	exitsyscall()
	return errno
}

// The runtime keeps these two for gVisor, which sleeps likewise (go.dev/issue/67401).

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()
