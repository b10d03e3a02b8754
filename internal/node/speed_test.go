package node_test

import (
	"fmt"
	"testing"
	"time"

	"castor/internal/node"
)

// A fast flow comes in bursts, as from a TUN device with offloads.
const (
	fastBurst = 48
	fastGap   = 10 * time.Microsecond
)

var ciphers = []struct {
	name string
	aes  func(station int) bool
}{
	{"aes", func(int) bool { return true }},
	{"chacha", func(int) bool { return false }},
	{"mixed", func(station int) bool { return station != 2 }},
}

// fastFlow returns a source, a relay and a destination that have been busy for
// longer than any record is kept.
func fastFlow(tb testing.TB, size int, aes func(int) bool) *rig {
	tb.Helper()
	r := newRig(tb, 2, 1, size, aes)
	for range 100 {
		r.send(fastBurst, fastGap)
	}
	r.pass(node.DefaultPolicy().Forward.Memory)
	for range 50 {
		r.send(fastBurst, fastGap)
	}
	r.resetMeters()
	return r
}

func TestPacketsAllocateNothing(t *testing.T) {
	// The larger burst is more than a window, so part of it waits in the backlog.
	for _, burst := range []int{fastBurst, 700} {
		for _, c := range ciphers {
			t.Run(fmt.Sprintf("%s/burst=%d", c.name, burst), func(t *testing.T) {
				r, bursts := fastFlow(t, node.MTU, c.aes), 1400/burst
				run := func() {
					for range bursts {
						r.send(burst, fastGap)
					}
				}
				// A map grows for a while even at a steady size, as deleted entries fill it.
				for range 12 {
					run()
				}
				r.resetMeters()
				allocations := testing.AllocsPerRun(1, run)
				if got := r.delivered(); got != 2*bursts*burst || allocations > 0 {
					t.Errorf("%d of %d packets arrived, with %v allocations", got, 2*bursts*burst, allocations)
				}
			})
		}
	}
}

func (r *rig) measure(b *testing.B, burst int, gap time.Duration) (perPacket func(*station) float64) {
	b.Helper()
	b.ReportAllocs()
	r.resetMeters()
	sent := 0
	for i := 0; b.Loop(); i++ {
		if i%burst == 0 {
			r.send(burst, gap)
			sent += burst
		}
	}
	if got := r.delivered(); got != sent {
		b.Fatalf("%d of %d packets arrived", got, sent)
	}
	return func(s *station) float64 { return float64(s.busy) / float64(sent) }
}

// BenchmarkPacket takes a packet through source, relay and destination, and its ACK back.
func BenchmarkPacket(b *testing.B) {
	for _, c := range ciphers[:2] {
		for _, size := range []int{92, node.MTU} {
			b.Run(fmt.Sprintf("%s/%dB", c.name, size), func(b *testing.B) {
				r := fastFlow(b, size, c.aes)
				perPacket := r.measure(b, fastBurst, fastGap)
				b.ReportMetric(perPacket(r.stations[1]), "source-ns/op")
				b.ReportMetric(perPacket(r.hub), "relay-ns/op")
				b.ReportMetric(perPacket(r.stations[2]), "destination-ns/op")
			})
		}
	}
}

// BenchmarkRelay shares 2,000 packets a second between more flows, or more neighbours.
func BenchmarkRelay(b *testing.B) {
	const gap = time.Second / 2000
	for _, c := range []struct{ neighbors, flows int }{{4, 4}, {40, 4}, {40, 100}, {40, 1000}} {
		b.Run(fmt.Sprintf("neighbors=%d/flows=%d", c.neighbors, c.flows), func(b *testing.B) {
			r := newRig(b, c.neighbors, c.flows, node.MTU, ciphers[0].aes)
			for range 10000 {
				r.send(1, gap)
			}
			b.ReportMetric(r.measure(b, 1, gap)(r.hub), "relay-ns/op")
		})
	}
}
