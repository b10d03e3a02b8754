//go:build netns

package netns

import (
	"slices"
	"testing"
	"time"
)

var relayFaults = map[string]func(m *mesh, relay string) error{
	"cut off":    func(m *mesh, relay string) error { return m.CutOff(relay) },
	"blackhole":  func(m *mesh, relay string) error { return m.Node(relay).Blackhole() },
	"drops half": func(m *mesh, relay string) error { return m.Node(relay).Grayhole(0.5) },
}

func TestTrafficLeavesAFaultyRelay(t *testing.T) {
	t.Parallel()
	meshes := map[string]string{
		"first hop":     "src-a-dst src-b-dst",
		"longer detour": "src-a-b-c-dst a-d-e-c",
		// A blackhole passes floods, and here they always get there first.
		"much longer detour": "src-a-b-c-dst a-d-e-f-g-c",
	}
	for faultName, fault := range relayFaults {
		for meshName, chains := range meshes {
			t.Run(faultName+"/"+meshName, func(t *testing.T) {
				t.Parallel()
				start(t, chains).mustSurvive(fault)
			})
		}
	}
}

// mustSurvive applies a fault to a relay in use, and watches 20 s of pings.
func (m *mesh) mustSurvive(fault func(m *mesh, relay string) error) {
	const watched, grace = 20 * pingsPerSecond, 2 * pingsPerSecond
	pinger := m.steadyStream("src", "dst")
	relays := m.relays("src", "dst")
	relay := relays[slices.IndexFunc(relays, func(r string) bool { return m.graph.Connected("src", "dst", r) })]

	struck, before := time.Now(), pinger.Report().Sent
	must(m.t, fault(m, relay))
	eventually(m.t, patience, "the pings are sent", func() bool { return pinger.Report().Sent > before+watched+pingsPerSecond })
	report, ended := pinger.Report(), time.Now()

	lost := report.Lost(before+1, before+watched)
	m.t.Logf("%s failed: %d of %d pings lost, %d duplicates", relay, len(lost), watched, report.Duplicates)
	within(m.t, 2*time.Second, "longest silence", report.LongestSilence(struck, ended))
	if 100*len(lost) > watched || report.Duplicates+report.Corrupt > 0 {
		m.t.Errorf("want at most 1%% lost and no duplicates: lost %v after number %d; %v", lost[:min(20, len(lost))], before, report)
	}
	if late := report.Lost(before+grace+1, before+watched); len(late) > 0 {
		m.t.Errorf("%d pings were lost more than 2 s after the fault", len(late))
	}
	// Retransmissions alone would answer the pings too, at the price of a flood each.
	if now := m.relays("src", "dst"); slices.Contains(now, relay) {
		m.t.Errorf("the path still leads over %v", now)
	}
	m.mustCarry("src", "dst")
}

func TestKilledNodeIsBackInUse(t *testing.T) {
	t.Parallel()
	for _, victim := range []string{"source", "relay", "destination"} {
		for name, downtime := range map[string]time.Duration{"at once": 0, "after 8 s": 8 * time.Second} {
			t.Run(victim+"/"+name, func(t *testing.T) {
				t.Parallel()
				m := start(t, "source-a-relay-b-destination")
				m.steadyStream("source", "destination")
				m.Node(victim).Daemon.Kill()
				time.Sleep(downtime)
				restarted := time.Now()
				must(t, m.Node(victim).Start())
				m.mustRecover("source", "destination", restarted)
			})
		}
	}
}

func TestPartitionHeals(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c-d")
	pinger := m.steadyStream("a", "d")
	must(t, m.Cut("b", "c"))
	m.mustNotPing("a", "d")
	eventually(t, patience, "b and c have given each other up", func() bool {
		return len(m.neighbors("b")) == 1 && len(m.neighbors("c")) == 1
	})
	m.mustCarry("a", "b")
	m.mustCarry("c", "d")

	must(t, m.Connect("b", "c"))
	joined := time.Now()
	reply := m.awaitReply(pinger, pinger.Report().Sent)
	within(t, 15*time.Second, "healed after", reply.At.Sub(joined))
	m.mustCarry("d", "a")
}
