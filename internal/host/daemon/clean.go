package daemon

import (
	"errors"

	"castor/internal/host/reconcile"
	"castor/internal/operator/store"
	"castor/internal/tun"
)

// Clean undoes what a gateway that was killed has left in the kernel, and reports
// whether there was anything.
func Clean(layout store.Layout) (found bool, err error) {
	// Holding the device shows that no daemon runs, and keeps one from starting.
	device, err := openDevice(true) // without offloads, a device that is kept would be let go
	if errors.Is(err, tun.ErrBusy) {
		return false, errors.New("castord is running, and cleans up by itself when it is stopped")
	}
	if err != nil {
		return false, err
	}
	defer device.Close()
	return reconcile.Recover(layout.Journal())
}
