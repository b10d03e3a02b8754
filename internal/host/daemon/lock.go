package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/operator/store"
	"castor/internal/tun"
)

// lock claims the node's files. The kernel lets go when the process dies,
// however it dies. It is the key that is locked: no two daemons may share one,
// no file is left behind, and no other user can open it to hold the lock.
func lock(layout store.Layout) (*os.File, error) {
	key, err := os.Open(layout.Key())
	if err != nil {
		return nil, err
	}
	err = patiently(unix.EWOULDBLOCK, func() error { return unix.Flock(int(key.Fd()), unix.LOCK_EX|unix.LOCK_NB) })
	if errors.Is(err, unix.EWOULDBLOCK) {
		_ = key.Close()
		return nil, fmt.Errorf("castord is already running with %s: see %q, or stop it first", layout.Key(), layout.Command("status"))
	}
	// Other errors come from file systems without locks. The device still keeps a second daemon out.
	return key, nil
}

func openDevice(offloads bool) (tun.Device, error) {
	var device tun.Device
	err := patiently(tun.ErrBusy, func() (err error) {
		device, err = tun.Open(offloads)
		return err
	})
	if errors.Is(err, tun.ErrBusy) {
		return nil, fmt.Errorf("%w: castord is already running on this host, with another directory; stop it first", err)
	}
	if err != nil {
		return nil, err
	}
	// A run that has crashed may have kept it, with its addresses and routes.
	if err := tun.Park(); err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return device, nil
}

// patiently tries again for a moment while the error is busy: a daemon that was
// just killed takes some time to let go.
func patiently(busy error, try func() error) error {
	const attempts, pause = 20, 25 * time.Millisecond
	err := try()
	for i := 0; i < attempts && errors.Is(err, busy); i++ {
		time.Sleep(pause)
		err = try()
	}
	return err
}

// makeRunDir returns a function that removes the directory if it was made here.
func makeRunDir(path string) (remove func() error, err error) {
	switch err := os.Mkdir(path, 0o750); {
	case errors.Is(err, fs.ErrExist):
		return func() error { return nil }, nil
	case err != nil:
		return nil, fmt.Errorf("%w: run castord as root, or use --dir", err)
	}
	return func() error { return os.Remove(path) }, nil
}
