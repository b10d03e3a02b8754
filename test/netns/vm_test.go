//go:build netns && vm

package netns

import (
	"cmp"
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
	"castor/internal/lab/traffic"
)

// These tests need netem or a clock to spoil, so they run in test/vm's guest.
// Its CPU is emulated, and they set no tight time limit.

func TestNetemDelaysLosesAndReorders(t *testing.T) {
	const delay = 100 * time.Millisecond
	network := plainNetwork(t, "a-b")
	ping := func(shape air.Shape, count int) traffic.PingReport {
		t.Helper()
		must(t, network.Shape("a", "b", shape))
		report, err := traffic.Ping(network.Host("a"), plainAddr(2), traffic.PingOptions{Count: count, Interval: 10 * time.Millisecond})
		must(t, err)
		return report
	}
	bySeq := func(a, b traffic.Reply) int { return cmp.Compare(a.Seq, b.Seq) }
	byRTT := func(a, b traffic.Reply) int { return cmp.Compare(a.RTT, b.RTT) }
	mustAnswer(t, ping(air.Shape{}, 3), 1)

	replies := ping(air.Shape{Delay: delay, Reorder: 0.3}, 50).Replies
	if slices.IsSortedFunc(replies, bySeq) {
		t.Errorf("nothing was reordered: %v", replies)
	}
	replies = ping(air.Shape{Delay: delay}, 20).Replies
	if least := slices.MinFunc(replies, byRTT).RTT; least < 2*delay || least > 3*delay {
		t.Errorf("the least round trip is %v with a delay of %v each way", least, delay)
	}
	replies = ping(air.Shape{Delay: delay, Jitter: delay / 2}, 100).Replies
	if least, most := slices.MinFunc(replies, byRTT).RTT, slices.MaxFunc(replies, byRTT).RTT; least < delay || least > 2*delay-delay/5 || most < 2*delay+delay/5 {
		t.Errorf("round trips with jitter lie between %v and %v", least, most)
	}
	mustAnswer(t, ping(air.Shape{Loss: 0.2}, 300), 0.8*0.8)

	must(t, network.Shape("a", "b", air.Shape{Rate: 1e6}))
	took, err := traffic.Transfer(t.Context(), network.Host("a"), network.Host("b"), plainAddr(2), megabyte/8)
	if err != nil || took < time.Second || took > 5*time.Second {
		t.Errorf("1 Mbit at 1 Mbit/s took %v: %v", took, err)
	}
}

func TestNetemLinksCarryTraffic(t *testing.T) {
	const pings, delay = 100, 20 * time.Millisecond
	m := start(t, "a-b-c")
	must(t, m.ShapeAll(air.Shape{Delay: delay, Jitter: delay / 4, Reorder: 0.25}))
	m.mustCarry("a", "c")

	must(t, m.ShapeAll(air.Shape{Loss: 0.02, Delay: delay, Jitter: delay / 4, Reorder: 0.25}))
	report, err := traffic.Ping(m.Host("a"), m.Node("c").IPv6, traffic.PingOptions{Count: pings, Interval: pingInterval})
	must(t, err)
	t.Log(report)
	// Without retransmissions, four lossy crossings would leave 92.
	if len(report.Replies) < 94 || report.Duplicates+report.Corrupt > 0 {
		t.Error("want at least 94 answered, and each once")
	}
	t.Logf("500 kB at %.2f Mbit/s", m.mustTransfer("a", "c", m.Node("c").IPv4, megabyte/2))
}

func TestClockSetTo1970(t *testing.T) {
	if os.Getenv("CASTOR_DISPOSABLE_CLOCK") != "1" {
		t.Fatal("this test sets the machine's clock: run it only in a VM, with CASTOR_DISPOSABLE_CLOCK=1")
	}
	setClock := func(to time.Time) { must(t, unix.Settimeofday(new(unix.NsecToTimeval(to.UnixNano())))) }
	today := time.Date(2026, time.June, 1, 0, 0, 0, 0, time.UTC)
	original := time.Now()
	t.Cleanup(func() { setClock(original.Add(time.Since(original))) })

	setClock(today)
	m := start(t, "a-b-c")
	m.mustCarry("a", "c")

	// The kernel refuses a time before its own boot.
	setClock(time.Unix(0, 0).Add(24 * time.Hour))
	m.mustCarry("a", "c")

	// c boots in 1970, among nodes that knew it decades later.
	m.Node("c").Daemon.Kill()
	must(t, m.Node("c").Start())
	m.mustCarry("c", "a")

	setClock(today)
	m.mustCarry("a", "c")
}
