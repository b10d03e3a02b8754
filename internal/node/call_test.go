package node_test

import (
	"slices"
	"testing"
	"time"

	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

const inTime = 150 * ms

// startCall starts one direction of a call, from "s" to "d".
func startCall(m *nodetest.Mesh) *nodetest.Datagrams {
	return m.StartDatagrams(m.Host("s"), m.Host("d"), 200, 20*ms, 0)
}

// lateOver runs a call for a time, and counts its packets of that time that were late or lost.
func lateOver(m *nodetest.Mesh, d *nodetest.Datagrams, over time.Duration) (late, sent int) {
	since := m.Now
	m.Run(over)
	d.Stop()
	m.Run(2 * time.Second)
	return d.Late(since, inTime)
}

func TestACallHardlyNoticesThatItsRelayFails(t *testing.T) {
	for name, dropped := range map[string]func(m *nodetest.Mesh, f *nodetest.Frame) bool{
		"cut off":   func(*nodetest.Mesh, *nodetest.Frame) bool { return true },
		"blackhole": func(_ *nodetest.Mesh, f *nodetest.Frame) bool { return f.Kind() == wire.KindData },
		"drops half": func(m *nodetest.Mesh, f *nodetest.Frame) bool {
			return f.Kind() == wire.KindData && m.Rand.IntN(2) == 0
		},
	} {
		for _, paths := range [][]string{{"s-a-d", "s-b-d"}, {"s-x-a-y-d", "x-b-c-y"}} {
			// Where the relay drops half, one run in eight has more by chance, so the runs are pooled.
			var allLate, runs int
			for seed := range seeds(5) {
				m := nodetest.NewSeeded(t, seed, paths...)
				d := startCall(m)
				m.Run(8*time.Second + time.Duration(seed)*20*ms)
				relay := m.Host(m.Host(paths[1][:1]).NextHop(m.Host("d")))
				m.Air = func(f *nodetest.Frame) { f.Lost = f.To == relay && dropped(m, f) }
				late, _ := lateOver(m, d, 5*time.Second)
				allLate, runs = allLate+late, runs+1
			}
			if allLate > 5*runs {
				t.Errorf("%s in %v: %d packets were late in %d runs", name, paths, allLate, runs)
			}
		}
	}
}

func TestACallIsInTimeBesideItsOwnNodesUpload(t *testing.T) {
	for _, to := range []string{"d", "c"} {
		m := nodetest.New(t, "s-a-b-c-d")
		m.Shape("s-a-b-c-d", 5, 0)
		bulk, d := upload(m, "s", to, 8), startCall(m)
		m.Run(3 * time.Second)
		if late, sent := lateOver(m, d, 8*time.Second); late > sent/100 || goodput(m, bulk, time.Second) < 4 {
			t.Errorf("%d of %d packets were late beside an upload to %s, or that was slow", late, sent, to)
		}
	}
}

// In about one run of fifteen the onset of the loss stalls the call for a second or two, so the runs are pooled.
func TestACallIsInTimeOverLinksThatLoseATenth(t *testing.T) {
	var allLate, allSent int
	for seed := range seeds(10) {
		m := nodetest.NewSeeded(t, seed, "s-a-b-c-d")
		m.Connect(m.Host("s"), m.Host("d"))
		m.Run(5 * time.Second) // the links no longer expect loss
		m.Shape("s-a-b-c-d", 0, 0.1)
		d := startCall(m)
		m.Run(1500 * ms)
		late, sent := lateOver(m, d, 10*time.Second)
		allLate, allSent = allLate+late, allSent+sent
	}
	if allLate > allSent/20 {
		t.Errorf("%d of %d packets were late", allLate, allSent)
	}
}

func TestNoStaleAudioFollowsAnOutageButAPingWaits(t *testing.T) {
	m := nodetest.New(t, "s-a-d")
	d := startCall(m)
	m.Run(5 * time.Second)
	m.Cut("a-d")
	ping := m.Host("s").Send(m.Host("d").IPv4(), 84)
	m.Run(4 * time.Second)
	m.Link("a-d")
	m.Run(3 * time.Second)
	if late, _ := lateOver(m, d, time.Second); late > 0 || slices.Max(d.Delays) > time.Second || m.Host("d").Copies(ping) != 1 {
		t.Errorf("%d packets are still late, one took %v, and the ping came %d times", late, slices.Max(d.Delays), m.Host("d").Copies(ping))
	}
}

func TestACallThatStartsBeforeItsPathIsThereBringsLittleStaleAudio(t *testing.T) {
	m := nodetest.New(t, "s-a", "d-x")
	d := startCall(m)
	m.Run(1500 * ms)
	m.Link("a-d")
	m.Run(6 * time.Second)
	stale := 0
	for _, delay := range d.Delays {
		if delay > time.Second {
			stale++
		}
	}
	// Its first 300 ms can't be told from other datagrams.
	if late, _ := lateOver(m, d, time.Second); stale > 16 || late > 0 {
		t.Errorf("%d packets came over a second late, and %d are still late", stale, late)
	}
}

func TestAMarkedPacketKeepsItsClassUpToAReleasedNode(t *testing.T) {
	const expedited = 46
	m := nodetest.New(t)
	m.Configure = func(h *nodetest.Host) {
		if h.Name == "old" {
			h.Config.Without = wire.FeatureClasses | wire.FeatureReceipts
		}
	}
	m.Link("s-a-b-old-d")
	d := m.StartDatagrams(m.Host("s"), m.Host("d"), 200, 20*ms, expedited)
	m.Run(3 * time.Second)
	classes := map[string]wire.Class{}
	m.Air = func(f *nodetest.Frame) {
		if f.Kind() == wire.KindData {
			classes[f.To.Name] = max(classes[f.To.Name], wire.ClassOfFrame(f.Bytes))
		}
	}
	if late, _ := lateOver(m, d, time.Second); late > 0 || classes["a"] != wire.Voice || classes["b"] != wire.Voice || classes["old"] != wire.BestEffort {
		t.Errorf("%d packets were late, and the frames had the classes %v", late, classes)
	}
}

// withSignals makes each host's port a radio whose driver tells these signals, by pair of names, and -60 dBm for the rest.
func withSignals(m *nodetest.Mesh, weak map[string]link.Signal) {
	m.Configure = func(h *nodetest.Host) {
		h.Config.Driver.Rate = func(_ wire.Port, to wire.MAC) link.BitRate {
			return map[bool]link.BitRate{true: 1}[to == wire.BroadcastMAC]
		}
		h.Config.Driver.Signal = func(_ wire.Port, from wire.MAC) link.Signal {
			other := m.Hosts()[slices.IndexFunc(m.Hosts(), func(o *nodetest.Host) bool { return o.MAC == from })]
			return min(weak[h.Name+other.Name], weak[other.Name+h.Name], -60)
		}
	}
}

func TestACallAvoidsAWeakLinkFromItsStartAndLeavesOneBeforeItBreaks(t *testing.T) {
	for seed := range seeds(3) {
		m, weak := nodetest.NewSeeded(t, seed), map[string]link.Signal{"sd": -91}
		withSignals(m, weak)
		m.Link("s-a-d-s")
		m.Link("s-b-c-d")
		m.Run(5 * time.Second)
		s, d := m.Host("s"), startCall(m)
		if m.Run(time.Second); s.NextHop(m.Host("d")) != "a" {
			t.Errorf("seed %d: the call starts by way of %s", seed, s.NextHop(m.Host("d")))
		}
		since := m.Now
		weak["ad"] = -90
		m.Shape("a-d", 1, 0)
		m.Run(25 * time.Second)
		d.Stop()
		m.Run(time.Second)
		if late, _ := d.Late(since, inTime); late > 0 || s.NextHop(m.Host("d")) != "b" {
			t.Errorf("seed %d: %d packets were late, and the call goes by way of %s", seed, late, s.NextHop(m.Host("d")))
		}
	}
}
