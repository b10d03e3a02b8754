package radio

import (
	"encoding/binary"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func controlMessage(level, kind int32, value uint32) []byte {
	const size = 4
	message := make([]byte, unix.CmsgSpace(size))
	header := (*unix.Cmsghdr)(unsafe.Pointer(&message[0]))
	header.Level, header.Type = level, kind
	header.SetLen(unix.CmsgLen(size))
	binary.NativeEndian.PutUint32(message[unix.CmsgLen(0):], value)
	return message
}

func TestFailuresCountOnceTheDriverHasShownThatItCanTell(t *testing.T) {
	other := controlMessage(unix.SOL_PACKET, unix.PACKET_TX_TIMESTAMP, 0)
	lost := controlMessage(unix.SOL_SOCKET, unix.SCM_WIFI_STATUS, 0)
	socket := Socket{wantsStatus: true}
	for _, step := range []struct {
		name             string
		control          []byte
		failure, reports bool
	}{
		{"lost, from an unproven driver", lost, false, false},
		{"acknowledged", controlMessage(unix.SOL_SOCKET, unix.SCM_WIFI_STATUS, 1), false, true},
		{"lost", lost, true, true},
		{"lost, after another message", append(other, lost...), true, true},
		{"only another message", other, false, true},
		{"cut short", lost[:unix.SizeofCmsghdr+1], false, true},
		{"empty", nil, false, true},
	} {
		if failure := socket.isFailure(neighbour, step.control); failure != step.failure || socket.ReportsStatus() != step.reports {
			t.Errorf("%s: failure %t, reports %t", step.name, failure, socket.ReportsStatus())
		}
	}
}
