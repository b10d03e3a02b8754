package daemon

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/tun"
)

// reportTime is how long Linux may take to report the memberships of a device that an earlier run has kept.
const reportTime = 2 * time.Second

// keeping has castor0 outlast the daemon for as long as a program is in a group on it.
type keeping struct {
	// wanted is nil in a loop that never keeps its device.
	wanted func() bool
	// Until releaseFrom, a device that was found kept stays so.
	releaseFrom mono.Time
	// kept is what device was last told.
	device tun.Device
	kept   bool
}

func (l *loop) keepDevice(now mono.Time) {
	k := &l.keeping
	if k.wanted == nil {
		return
	}
	if keep := k.wanted(); (keep != k.kept || k.device != l.device) && (keep || now >= k.releaseFrom) {
		k.device, k.kept = l.device, keep
		_ = tun.Keep(l.device, keep) // fails only for a device that has gone
	}
}
