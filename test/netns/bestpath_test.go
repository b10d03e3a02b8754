//go:build netns

package netns

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
	"castor/internal/lab/traffic"
)

// shape gives a shape to the links along a chain of radios.
func (m *mesh) shape(shape air.Shape, chain ...string) {
	m.t.Helper()
	for i := range len(chain) - 1 {
		must(m.t, m.Shape(chain[i], chain[i+1], shape))
	}
}

// upload keeps a TCP connection full until it is stopped, or the test ends.
func (m *mesh) upload(from, to string) (stop func()) {
	const endless = 1000 * megabyte
	ctx, cancel := context.WithCancel(m.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if _, err := traffic.Transfer(ctx, m.Host(from), m.Host(to), m.Node(to).IPv4, endless); ctx.Err() == nil {
			m.t.Errorf("the upload has ended by itself: %v", err)
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	m.t.Cleanup(stop)
	return stop
}

// mustSettleOn fails unless TCP, 5 s after its start, has four fifths of what it would on a path of this many Mbit/s alone.
func (m *mesh) mustSettleOn(from, to string, megabits float64) {
	m.t.Helper()
	const payloadShare = 0.85
	stop := m.upload(from, to)
	time.Sleep(5 * time.Second)
	stop()
	got := m.mustTransfer(from, to, m.Node(to).IPv4, int64(megabits*megabyte/4))
	m.t.Logf("%.1f Mbit/s where the best path has %v", got, megabits)
	if got < 0.8*payloadShare*megabits {
		m.t.Errorf("that is too little, by way of %v", m.relays(from, to))
	}
}

func TestTCPTakesTheFastestPath(t *testing.T) {
	t.Run("two fast hops beside a slow one", func(t *testing.T) {
		t.Parallel()
		m := start(t, "src-dst src-relay-dst")
		m.shape(air.Shape{Rate: 2e6}, "src", "dst")
		m.shape(air.Shape{Rate: 30e6}, "src", "relay", "dst")
		m.mustSettleOn("src", "dst", 30)
	})
	t.Run("two links that swap their speeds", func(t *testing.T) {
		t.Parallel()
		m := start(t, "a/wlan0-b/wlan0 a/eth0-b/eth0")
		for _, links := range [][2]string{{"/wlan0", "/eth0"}, {"/eth0", "/wlan0"}} {
			m.shape(air.Shape{Rate: 5e6}, "a"+links[0], "b"+links[0])
			m.shape(air.Shape{Rate: 50e6}, "a"+links[1], "b"+links[1])
			m.mustSettleOn("a", "b", 50)
		}
	})
}

// late counts the packets of one direction of a call, sent since a time, that were lost or took longer than a limit.
func (l *ledger) late(from string, since, limit time.Duration) (count int) {
	for _, d := range l.deliveries() {
		if d.from == from && d.sent >= since && (!d.arrived || d.delay > limit) {
			count++
		}
	}
	return count
}

// talk lets a call run for a while, and returns its ledger once the last packets have had their time.
func talk(hangUp func() *ledger, duration time.Duration) *ledger {
	time.Sleep(duration)
	l := hangUp()
	time.Sleep(time.Second)
	return l
}

func TestCallsComeInTime(t *testing.T) {
	const inTime, forever = 150 * time.Millisecond, time.Hour
	line := []string{"src", "a", "b", "c", "dst"}
	for name, fault := range relayFaults {
		t.Run("when the relay fails/"+name, func(t *testing.T) {
			t.Parallel()
			m := start(t, "src-a-dst src-b-dst")
			hangUp := m.call("src", "dst")
			time.Sleep(4 * time.Second)
			must(t, fault(m, m.relays("src", "dst")[0]))
			late := talk(hangUp, 4*time.Second).late("src", 0, inTime)
			if t.Logf("%d packets were late", late); late > 5 {
				t.Error("that is over 5")
			}
		})
	}
	for name, c := range map[string]struct {
		shape  air.Shape
		upload bool
		// The links were clean until now, and take settling to find that they are not.
		settling time.Duration
		want     float64
	}{
		"beside an upload": {air.Shape{Rate: 5e6}, true, 0, 0.99},
		"over lossy links": {air.Shape{Loss: 0.1}, false, 2 * time.Second, 0.9},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := start(t, "src-a-b-c-dst")
			hangUp := m.call("src", "dst")
			if m.shape(c.shape, line...); c.upload {
				m.upload("src", "dst")
			}
			share := talk(hangUp, 10*time.Second).share(c.settling, forever, inTime)
			if t.Logf("%.1f%% came in time", 100*share); share < c.want {
				t.Errorf("that is under %.0f%%", 100*c.want)
			}
		})
	}
	t.Run("or not at all, after an outage", func(t *testing.T) {
		t.Parallel()
		m := start(t, "src-a-dst")
		hangUp := m.call("src", "dst")
		time.Sleep(2 * time.Second)
		must(t, m.Cut("a", "dst"))
		time.Sleep(4 * time.Second)
		must(t, m.Connect("a", "dst"))
		l := talk(hangUp, 4*time.Second)
		if stale, back := l.share(0, forever, forever)-l.share(0, forever, time.Second), l.share(9*time.Second, forever, inTime); stale > 0 || back < 0.95 {
			t.Errorf("%.1f%% came over a second late, and %.0f%% are in time again", 100*stale, 100*back)
		}
	})
}

func TestTCPCrossesLinksThatLoseATenth(t *testing.T) {
	t.Parallel()
	m := start(t, "src-a-b-c-dst")
	m.mustCarry("src", "dst")
	m.shape(air.Shape{Rate: 5e6, Loss: 0.1}, "src", "a", "b", "c", "dst")
	for _, congestion := range []string{traffic.Congestion, "bbr"} {
		ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
		took, err := traffic.TransferUnder(ctx, congestion, m.Host("src"), m.Host("dst"), m.Node("dst").IPv4, megabyte)
		cancel()
		if errors.Is(err, unix.ENOENT) && congestion != traffic.Congestion {
			t.Skip("this kernel lacks BBR (module tcp_bbr)")
		}
		must(t, err)
		got := 8 / took.Seconds()
		if t.Logf("%.2f Mbit/s with %s", got, congestion); got < 1 {
			t.Error("that is under 1")
		}
	}
}

func TestTCPCrossesALinkThatSilentlyDropsLargeFrames(t *testing.T) {
	t.Parallel()
	m := start(t, "src-a-dst")
	m.shape(air.Shape{MTU: 1400}, "a", "dst")
	m.mustTransfer("src", "dst", m.Node("dst").IPv4, 4*megabyte)
	m.mustTransfer("dst", "src", m.Node("src").IPv4, 4*megabyte)
	m.mustPingFullMTU("src", "dst")
	for _, n := range m.status("dst").Neighbors {
		if t.Logf("the link to %s carries %d bytes", n.Name, n.MTU); n.MTU < 1300 || n.MTU > 1404 { // a veth has room for a VLAN tag
			t.Error("that is not its true size")
		}
	}
}

// The backup is the quicker way, and only the first copy of a fast flow's PKT gets an ACK.
func TestAFastFlowLeavesABackup(t *testing.T) {
	t.Parallel()
	m := start(t, "a-relay-b a/eth0-b/eth0")
	m.reload("b", m.edit(readFile(t, m.Node("b").Layout().Config), `name = "eth0"`, "name = \"eth0\"\nbackup = true"))
	m.steadyStream("a", "b")
	burst := func() { m.mustTransfer("a", "b", m.Node("b").IPv4, megabyte/4) }
	burst()
	must(t, m.CutOff("relay"))
	burst()
	must(t, m.Rewire(m.graph.Links))
	for streak, deadline := 0, time.Now().Add(patience); streak < 3; time.Sleep(time.Second) {
		if burst(); slices.Contains(m.relays("a", "b"), "relay") {
			streak++
		} else if streak = 0; time.Now().After(deadline) {
			t.Fatal("the flow keeps to the backup")
		}
	}
}

func TestABackupInterfaceIsUsedOnlyWhileTheOtherIsCut(t *testing.T) {
	t.Parallel()
	m := start(t, "a/wlan0-b/wlan0 a/eth0-b/eth0")
	config := readFile(t, m.Node("a").Layout().Config)
	if result := m.reload("a", m.edit(config, `name = "eth0"`, "name = \"eth0\"\nbackup = true")); result.Error != "" {
		t.Fatal(result.Error)
	}
	eventually(t, patience, "the other end knows of the backup", func() bool {
		neighbors := m.status("b").Neighbors
		return len(neighbors) == 2 && neighbors[0].Backup != neighbors[1].Backup
	})
	usesBackup := func() bool {
		time.Sleep(pingInterval)
		before, err := m.Radio("b/eth0").Attrs()
		must(t, err)
		m.mustTransfer("b", "a", m.Node("a").IPv4, megabyte/10)
		after, err := m.Radio("b/eth0").Attrs()
		must(t, err)
		return after.Statistics.TxBytes-before.Statistics.TxBytes > megabyte/20
	}
	if usesBackup() {
		t.Error("the backup is used beside a link that works")
	}
	must(t, m.Cut("a/wlan0", "b/wlan0"))
	if !usesBackup() {
		t.Error("the backup is not used when the other link is cut")
	}
	must(t, m.Connect("a/wlan0", "b/wlan0"))
	m.stream("b", "a")
	eventually(t, patience, "the backup is left again", func() bool { return !usesBackup() })
}
