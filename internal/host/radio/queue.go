package radio

import (
	"golang.org/x/sys/unix"

	"castor/internal/wire"
)

// cfg80211_classify8021d takes a socket priority of 256 + n as the 802.1D priority n.
const wifiPriority = 256

var priorities = [wire.NumClasses]int{wire.BestEffort: 0, wire.Background: wifiPriority + 1, wire.Video: wifiPriority + 5, wire.Voice: wifiPriority + 6}

// SetClass picks the Wi-Fi class of the frames that are sent from now on.
func (s *Socket) SetClass(class wire.Class) {
	if class != s.class {
		// It takes CAP_NET_ADMIN, which castord needs anyway. Without it, frames go at best effort.
		_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_PRIORITY, priorities[class])
		s.class = class
	}
}

// frameMemory is what the kernel charges a socket for a full frame.
const frameMemory = 2304

// Backlog returns how many full frames the kernel and the driver still hold. Small ones count for less.
func (s *Socket) Backlog() int {
	held, _ := unix.IoctlGetUint32(s.fd, unix.SIOCOUTQ) // zero if it fails, so that nothing is held back
	return (int(held) + frameMemory - 1) / frameMemory
}
