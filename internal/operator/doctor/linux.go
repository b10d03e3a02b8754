package doctor

import (
	"os"

	"golang.org/x/sys/unix"

	"castor/internal/host/radio"
	"castor/internal/operator/store"
)

// Linux is the Host that the doctor runs on.
type Linux struct{}

// MissingCapabilities implements Host.
func (Linux) MissingCapabilities() []string {
	var sets [2]unix.CapUserData
	// If the kernel will not tell, both count as missing.
	_ = unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	var missing []string
	if sets[0].Effective&(1<<unix.CAP_NET_ADMIN) == 0 {
		missing = append(missing, "CAP_NET_ADMIN")
	}
	if sets[0].Effective&(1<<unix.CAP_NET_RAW) == 0 {
		missing = append(missing, "CAP_NET_RAW")
	}
	return missing
}

// OpenTUN implements Host.
func (Linux) OpenTUN() error {
	driver, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return driver.Close()
}

// Interface implements Host.
func (Linux) Interface(name string) (radio.Link, error) { return radio.Lookup(name) }

// ForeignKeys finds keys that root has copied into the service's directory, as
// from a backup. systemd repairs owners only if the directory's own is wrong.
func ForeignKeys(layout store.Layout) bool {
	var dir, file unix.Stat_t
	if layout.Dir != "" || unix.Stat(layout.StateDir, &dir) != nil || dir.Uid == 0 {
		return false
	}
	for _, path := range []string{layout.Key(), layout.Certificate()} {
		if unix.Stat(path, &file) == nil && file.Uid != dir.Uid {
			return true
		}
	}
	return false
}
