//go:build netns

package netns

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"castor/internal/host/radio"
	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/wire"
)

var floodTime = flag.Duration("flood.time", 2*time.Second, "how long each of a stranger's floods lasts")

// The relay b is under attack, and the newcomer hears the attacker too.
const underAttack = "a-b-c b-attacker-newcomer-b"

func TestAStrangersFloodDoesNoHarm(t *testing.T) {
	const perSecond = 50_000
	for name, choose := range map[string]func(recording [][]byte) [][]byte{
		"junk":       junk,
		"replays":    func(recording [][]byte) [][]byte { return recording },
		"handshakes": handshakes,
	} {
		t.Run(name, func(t *testing.T) {
			m := prepare(t, topology.Chains(underAttack))
			frames := choose(m.recordAndPartFromNewcomer())
			must(t, m.Impersonate("attacker"))
			socket, _ := m.rawSocket("attacker")
			batch, began, before := make([][]byte, 0, radio.BatchSize), time.Now(), m.framesOffered("b")
			stop := m.pace(perSecond, func(i int) {
				if batch = append(batch, frames[i%len(frames)]); len(batch) == cap(batch) {
					socket.Send(batch)
					batch = batch[:0]
				}
			})
			m.mustWithstand(*floodTime)
			stop()
			rate := float64(m.framesOffered("b")-before) / time.Since(began).Seconds()
			if t.Logf("%.0f frames a second reached b", rate); rate < 0.95*perSecond {
				t.Errorf("want %d: this machine is too busy to make the flood", perSecond)
			}
		})
	}
}

// recordAndPartFromNewcomer returns the broadcasts, and the unicasts to b, while the mesh
// formed and carried traffic. The newcomer is then switched off.
func (m *mesh) recordAndPartFromNewcomer() [][]byte {
	m.t.Helper()
	taps := []*air.Tap{m.tap("a", "b"), m.tap("newcomer", "b")}
	for _, name := range []string{"a", "b", "c", "newcomer"} {
		must(m.t, m.Node(name).Start())
	}
	for _, name := range []string{"a", "newcomer"} {
		m.mustPing(name, m.Node("c").IPv4, traffic.PingOptions{Count: 5, Interval: 10 * time.Millisecond, Size: 1000})
	}
	m.shutDown("newcomer")
	var recording [][]byte
	for _, tap := range taps {
		recording = append(recording, m.capture(tap)...)
		must(m.t, tap.Close())
	}
	relay, err := m.Radio("b").Attrs()
	must(m.t, err)
	return slices.DeleteFunc(recording, func(frame []byte) bool {
		return !lab.IsCastor(frame) || wire.MAC(frame) != wire.BroadcastMAC && !bytes.HasPrefix(frame, relay.HardwareAddr)
	})
}

// junk has every kind, one more, and another version, in all sizes and from many addresses.
func junk([][]byte) (frames [][]byte) {
	source := rand.NewChaCha8([32]byte{})
	for i := range 4096 {
		body := make([]byte, rand.New(source).IntN(air.DefaultMTU-4))
		_, _ = source.Read(body) // never fails
		frame := wire.AppendFrameHeader(nil, wire.BroadcastMAC, wire.MAC{2, 0, 0, 1, byte(i >> 8), byte(i)}, wire.Kind(1+i%8), len(body))
		if i%9 == 0 {
			frame[wire.EthernetSize]++
		}
		frames = append(frames, append(frame, body...))
	}
	return frames
}

// handshakes has the recorded ones, and as many in the names of made-up stations.
func handshakes(recording [][]byte) (frames [][]byte) {
	for i := range 256 {
		for _, frame := range recording {
			if f, _ := wire.ParseFrame(frame); f.Kind >= wire.KindOpen {
				forged := bytes.Clone(frame)
				forged[wire.FrameHeaderSize] = byte(i)
				frames = append(frames, frame, forged)
			}
		}
	}
	return frames
}

// rawSocket opens the radio of a host whose daemon does not run.
func (m *mesh) rawSocket(name string) (socket *radio.Socket, link radio.Link) {
	m.t.Helper()
	must(m.t, m.Host(name).Do(func() (err error) {
		if link, err = radio.Lookup(air.DefaultInterface); err == nil {
			socket, err = radio.Open(link, wire.EtherType)
		}
		return err
	}))
	m.t.Cleanup(func() { must(m.t, socket.Close()) })
	return socket, link
}

func (m *mesh) framesOffered(name string) uint64 {
	m.t.Helper()
	attrs, err := m.Radio(name).Attrs()
	must(m.t, err)
	return attrs.Statistics.RxPackets
}

// pace calls step so many times a second, until it is stopped or the test ends.
func (m *mesh) pace(perSecond float64, step func(i int)) (stop func()) {
	stopping, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for i, began := 0, time.Now(); ; {
			for due := int(time.Since(began).Seconds() * perSecond); i < due; i++ {
				step(i)
			}
			select {
			case <-stopping:
				return
			case <-time.After(time.Millisecond):
			}
		}
	}()
	stop = sync.OnceFunc(func() { close(stopping); <-done })
	m.t.Cleanup(stop)
	return stop
}

// mustWithstand pings through b for the given time, and lets the newcomer join halfway.
func (m *mesh) mustWithstand(duration time.Duration) {
	const gap, maxMegabytes, maxLines = 10 * time.Millisecond, 64, 3
	t, logged := m.t, len(m.Node("b").Daemon.Output())
	t.Helper()
	pinger, err := traffic.StartPing(m.Host("a"), m.Node("c").IPv4, traffic.PingOptions{Count: int(duration / gap), Interval: gap})
	must(t, err)
	time.Sleep(duration / 2)

	began := time.Now()
	must(t, m.Node("newcomer").Start())
	m.awaitReply(m.stream("newcomer", "c"), 0)
	within(t, 10*time.Second, "the newcomer's first reply", time.Since(began))

	report, err := pinger.Wait()
	must(t, err)
	peak, log := m.memory("b", "VmHWM"), m.Node("b").Daemon.Output()[logged:]
	t.Logf("%v; b peaked at %.1f MB and logged %d lines", report, peak, strings.Count(log, "\n"))
	if 100*len(report.Replies) <= 99*report.Sent || report.Duplicates+report.Corrupt > 0 {
		t.Error("want under 1% lost, and nothing else amiss")
	}
	if peak >= maxMegabytes || strings.Count(log, "\n") > maxLines {
		t.Errorf("want under %d MB, and only the newcomer in the log:\n%s", maxMegabytes, log)
	}
}
