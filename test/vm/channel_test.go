//go:build vm

package vm_test

import (
	"fmt"
	"os"
	"testing"

	"castor/internal/host/wifi"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
)

func TestTheMeshChangesChannelAndFetchesAStraggler(t *testing.T) {
	nodes := line(t, "mover", "scout", "straggler")
	mover, scout, straggler := nodes[0], nodes[1], nodes[2]
	straggler.hear(t, 0b100000)
	for _, n := range nodes {
		n.start(t, "channel = 1")
		t.Cleanup(func() { _ = os.RemoveAll(store.NewLayout(n.dir).StateDir) })
	}
	mover.reach(t, scout)
	awaitChannel := func(n *node, channel int) {
		n.awaitStatus(t, fmt.Sprint("channel ", channel), func(s control.Status) bool {
			radio := s.Interfaces[0].WiFi
			return radio != nil && radio.Phase == wifi.PhaseJoined && radio.Channel == channel
		})
	}
	move := mover.castord("mesh") + " channel --secret-file " + secretFile
	refused(t, move+" 14", "scout: its radio may not use channel 14")
	contains(t, sh(t, move+" --in 10s 11"), "2 of 2 nodes have the order", "2 of 2 nodes followed", "--channel 11")
	awaitChannel(scout, 11)
	mover.reach(t, scout)
	mover.expectCleanBill(t)

	// After a power cut the scout is alone with the straggler, which has missed the order.
	scout.stop()
	scout.hear(t, 0b100000)
	scout.start(t, "channel = 1")
	awaitChannel(straggler, 11)
	scout.hear(t, 0b100011)
	mover.reach(t, straggler)
}
