package radio

import (
	"encoding/binary"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/wire"
)

// AskForStatus turns transmit status on or off. It speeds up repair, but nothing depends
// on it, and it keeps mac80211 from its fast path and from packing frames into A-MSDUs.
func (s *Socket) AskForStatus(wanted bool) {
	value := 0
	if s.wantsStatus = wanted; wanted {
		value = 1
	}
	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_WIFI_STATUS, value)
}

// OnFalseReports names what to call when the failures that the driver reports
// toward a station prove false, and Undelivered begins to leave them out.
func (s *Socket) OnFalseReports(call func(wire.MAC)) { s.judge.onDistrust = call }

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
		if len(frames[i]) >= wire.EthernetSize && s.isFailure(wire.MAC(frames[i]), s.batch.control(i)) && !s.batch.truncated(i) {
			frames[kept], frames[i] = frames[i], frames[kept]
			kept++
		}
	}
	return kept
}

// ReportsStatus tells whether the driver has been seen to give transmit status.
func (s *Socket) ReportsStatus() bool { return s.wantsStatus && s.reportsStatus }

// isFailure reads one report. Hardware that cannot tell may mark every frame as
// unacknowledged, so failures count only once a success has been reported.
func (s *Socket) isFailure(to wire.MAC, control []byte) bool {
	const intSize = 4
	// unix.ParseOneSocketControlMessage trusts its input to hold a header.
	for len(control) >= unix.SizeofCmsghdr {
		header, data, rest, err := unix.ParseOneSocketControlMessage(control)
		if err != nil {
			break
		}
		if header.Level == unix.SOL_SOCKET && header.Type == unix.SCM_WIFI_STATUS && len(data) >= intSize {
			if binary.NativeEndian.Uint32(data) == 0 {
				return s.reportsStatus && s.judge.failed(time.Now(), to)
			}
			s.reportsStatus = true
			s.judge.delivered(to)
			return false
		}
		control = rest
	}
	return false
}
