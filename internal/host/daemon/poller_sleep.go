package daemon

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// After an ordinary system call begins, Go's monitor thread wakes some sixty times
// in 10 ms to see whether it has ended. That was most of an idle daemon's work, so
// the poller sleeps in two other ways: sleepHolding while it is busy, and otherwise
// sleepReleasing, of which the build tag nolinkname picks one of two versions.

// sleepHolding keeps the goroutine's processor, unknown to the scheduler.
//
//go:nosplit
//go:norace
func sleepHolding(set []unix.PollFd) unix.Errno {
	//nolint:gosec // the kernel stays within the length given
	_, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(unsafe.SliceData(set))), uintptr(len(set)), 0, 0, 0, 0)
	return errno
}
