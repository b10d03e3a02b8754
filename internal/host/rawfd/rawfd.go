// Package rawfd takes descriptors away from Go's poller, for an event loop that
// polls them itself. Left there, each packet would also wake the poller's thread.
package rawfd

import (
	"errors"
	"syscall"

	"golang.org/x/sys/unix"
)

// Duplicate returns a second descriptor for conn, with close-on-exec set. The
// caller then closes conn, which removes it from the poller.
func Duplicate(conn syscall.Conn) (int, error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return -1, err
	}
	duplicate := -1
	var duplicateErr error
	err = raw.Control(func(fd uintptr) { duplicate, duplicateErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0) })
	return duplicate, errors.Join(err, duplicateErr)
}
