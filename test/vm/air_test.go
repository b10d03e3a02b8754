//go:build vm

package vm_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"

	"castor/internal/wire"
)

// airFrame is one of Castor's frames, as an emulated radio has sent it.
type airFrame struct {
	from      string
	broadcast bool
	// megabits is right for the rates before 802.11n.
	megabits float64
	// trafficID picks the Wi-Fi class. It is -1 in a frame without QoS.
	trafficID int
}

func parseAirFrame(captured []byte) (frame airFrame, ok bool) {
	const (
		rateAt, headerSize, qosBit  = 17, 24, 0x80 // hwsim's radiotap header is always the same
		bothDirections, addressSize = 0x03, 6
	)
	wifi := captured[binary.LittleEndian.Uint16(captured[2:]):]
	if !bytes.Contains(wifi, binary.BigEndian.AppendUint16([]byte{0xaa, 0xaa, 3, 0, 0, 0}, wire.EtherType)) {
		return frame, false
	}
	frame = airFrame{from: net.HardwareAddr(wifi[10:16]).String(), broadcast: wifi[4]&1 != 0, megabits: float64(captured[rateAt]) / 2, trafficID: -1}
	qosAt := headerSize
	if wifi[1]&bothDirections == bothDirections {
		qosAt += addressSize
	}
	if wifi[0]&qosBit != 0 {
		frame.trafficID = int(wifi[qosAt] & 0xf)
	}
	return frame, true
}

// awaitOnAir repeats a command until the node sends a frame that is wanted.
func (n *node) awaitOnAir(t *testing.T, command string, wanted func(airFrame) bool) {
	t.Helper()
	mac := n.status(t).Interfaces[0].MAC
	sh(t, "ip link set hwsim0 up")
	defer sh(t, "ip link set hwsim0 down")
	monitor, err := net.InterfaceByName("hwsim0")
	if err != nil {
		t.Fatal(err)
	}
	conn, err := packet.Listen(monitor, packet.Raw, unix.ETH_P_ALL, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	seen, buffer := make(map[airFrame]int), make([]byte, 4096)
	eventually(t, func() error {
		_, failure := try(command)
		for err := conn.SetReadDeadline(time.Now().Add(time.Second)); err == nil; {
			var size int
			if size, _, err = conn.ReadFrom(buffer); err != nil {
				break
			}
			if frame, ok := parseAirFrame(buffer[:size]); ok && frame.from == mac {
				if seen[frame]++; wanted(frame) {
					return nil
				}
			}
		}
		return errors.Join(failure, fmt.Errorf("%s sent only %+v", n.name, seen))
	})
}
