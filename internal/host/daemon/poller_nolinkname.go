//go:build nolinkname

package daemon

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// sleepReleasing is an ordinary system call, for a Go that refuses go:linkname. The
// monitor thread takes the processor back, so an idle daemon wakes more often.
func sleepReleasing(set []unix.PollFd) unix.Errno {
	//nolint:gosec // the kernel stays within the length given
	_, _, errno := unix.Syscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(unsafe.SliceData(set))), uintptr(len(set)), 0, 0, 0, 0)
	return errno
}
