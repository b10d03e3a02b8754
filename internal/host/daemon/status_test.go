package daemon

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"castor/internal/base/golden"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/host/radio"
	"castor/internal/host/wifi"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/operator/control"
	"castor/internal/resolve"
	"castor/internal/route"
	"castor/internal/session"
	"castor/internal/wire"
)

type fakeRadio struct{ phase wifi.Phase }

func (r fakeRadio) State() wifi.State { return wifi.State{Phase: r.phase} }

func (fakeRadio) Rate([6]byte) float64 { return 0 }

func (fakeRadio) AverageSignal([6]byte) int { return 0 }

func (fakeRadio) Load() float64 { return 0 }

func (fakeRadio) Channels() []int { return nil }

func (r fakeRadio) Signal(mac [6]byte) (int, bool) {
	if r.phase != wifi.PhaseJoined {
		return 0, false
	}
	return -int(mac[5]), true
}

func asJSON(t *testing.T, status control.Status) string {
	t.Helper()
	encoded, err := json.MarshalIndent(status, "", "  ")
	must(t, err)
	return string(encoded) + "\n"
}

func TestCoresStatusInTheUsersTerms(t *testing.T) {
	bob, carol := enroll(t, 2, "bob").Certificate, enroll(t, 3, "carol").Certificate
	v := view{interfaces: []interfaceView{
		{Interface: control.Interface{Name: "wlan0", State: control.StateUp}, number: 1, radio: fakeRadio{wifi.PhaseJoined}},
		{Interface: control.Interface{Name: "eth0", State: control.StateUp}, number: 0, radio: fakeRadio{}},
		{Interface: control.Interface{Name: "wlan1", State: control.StateDown, Problem: "no carrier"}, number: 2, radio: fakeRadio{wifi.PhaseJoining}},
	}}
	golden.Check(t, "status.json", asJSON(t, v.describe(snapshot{
		reportsStatus: map[wire.Port]bool{1: true},
		losses:        losses{radio.Losses{Overrun: 1, Truncated: 2, QueueFull: 3, SendFailed: 4}, 5, 6},
		Status: node.Status{
			Neighbors: []link.Status{
				{Certificate: carol, Port: 1, MAC: wire.MAC{2, 5: 61}, Usable: true, Leaf: true, Silence: 1234567 * time.Microsecond},
				{Certificate: bob, Port: 0, MAC: wire.MAC{2, 5: 2}, Usable: true},
				{Certificate: bob, Port: 1, MAC: wire.MAC{2, 5: 3}, Silence: time.Minute},
			},
			Strangers: []link.Stranger{{Port: 1, MAC: wire.MAC{2, 5: 9}, Refusal: link.OtherVersion, Version: 2}, {Port: 7}},
			Peers:     []session.PeerStatus{{Certificate: bob, State: session.Established}},
			Conflicts: []resolve.Conflict{{Kind: resolve.NameConflict, Name: "bob", Addr: carol.IPv4.Addr()}},
			Flows: []node.Flow{{Source: "bob", FlowStatus: forward.FlowStatus{
				ID: wire.FlowID{0xf1}, SourceID: bob.ID, DestinationID: carol.ID, Role: route.AtRelay,
				NextHop: "carol", Reliability: 2.0 / 3, RoundTrip: 4250 * time.Microsecond,
			}}},
			Counters: tally.Counters{
				PKTsUnicast: 1, PKTsBroadcast: 2, PKTsDelivered: 3, Retransmissions: 4, FramesSent: 5, BytesSent: 6, FramesReceived: 7,
				BytesReceived: 8, Floods: 9, Lookups: 10, Reroutes: 11, Timeouts: 12, ProofRequests: 13, LinkHandshakes: 14,
				SessionHandshakes: 15, FramesUndelivered: 16, Drops: [tally.NumReasons]uint64{tally.NoRoute: 17},
			},
		},
	})))
}

func TestEmptyStatusHasNoNull(t *testing.T) {
	if got := asJSON(t, new(view).describe(snapshot{})); strings.Contains(got, "null") {
		t.Error(got)
	}
}

func TestManualExplainsEveryDropReason(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/commands.md")
	must(t, err)
	for reason := range describeDrops(tally.Counters{}, losses{}) {
		if !strings.Contains(string(manual), "`"+reason+"`") {
			t.Errorf("docs/commands.md lacks %s", reason)
		}
	}
}
