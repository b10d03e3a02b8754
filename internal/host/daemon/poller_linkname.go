//go:build !nolinkname

package daemon

import (
	_ "unsafe" // for go:linkname

	"golang.org/x/sys/unix"
)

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
// If a later Go refuses them, build with -tags nolinkname.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()
