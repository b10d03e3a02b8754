package radio

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// Undelivered is Receive for the frames of ours that the radio gave up on.
//
// With SO_WIFI_STATUS, mac80211 returns a copy of each unicast frame on the
// socket's error queue, marked as acknowledged or not. Broadcasts, and frames
// dropped before they reached the air, get no report; nor does any frame on
// Ethernet or with a full-MAC driver. Reports share the receive buffer, so they
// have to be read even when all is well.
func (s *Socket) Undelivered(frames [][]byte) int {
	received, errno := s.batch.receive(s.fd, frames, unix.MSG_ERRQUEUE)
	if errno != 0 {
		// POLLERR then came from an interface going down, and stays until the error is read.
		_, _ = unix.GetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_ERROR)
	}
	kept := 0
	for i := range received {
		if s.isFailure(s.batch.control(i)) && !s.batch.truncated(i) {
			frames[kept], frames[i] = frames[i], frames[kept]
			kept++
		}
	}
	return kept
}

// ReportsStatus tells whether the driver has been seen to give transmit status.
func (s *Socket) ReportsStatus() bool { return s.reportsStatus }

// isFailure reads one report. Hardware that cannot tell may mark every frame as
// unacknowledged, so failures count only once a success has been reported.
func (s *Socket) isFailure(control []byte) bool {
	const intSize = 4
	// unix.ParseOneSocketControlMessage trusts its input to hold a header.
	for len(control) >= unix.SizeofCmsghdr {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		if header.Level == unix.SOL_SOCKET && header.Type == unix.SCM_WIFI_STATUS && len(data) >= intSize {
			acknowledged := binary.NativeEndian.Uint32(data) != 0
			s.reportsStatus = s.reportsStatus || acknowledged
			return s.reportsStatus && !acknowledged
		}
		control = rest
	}
	return false
}
