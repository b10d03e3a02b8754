package node_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

const ms = time.Millisecond

func TestFirstPacketCrossesSevenHopsFromAColdStart(t *testing.T) {
	for name, policy := range map[string]node.Policy{"default": node.DefaultPolicy(), "paper": node.PaperPolicy()} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, "a-b-c-d-e-f-g-h")
			for _, h := range m.Hosts() {
				h.Config.Policy = policy
				h.Start()
			}
			a, h := m.Host("a"), m.Host("h")
			for _, addr := range []netip.Addr{h.IPv4(), h.Certificate().IPv6} {
				packet := a.Send(addr, 100)
				m.Until(2*time.Second, "packet to "+addr.String(), func() bool { return h.Copies(packet) == 1 })
			}
		})
	}
}

func TestEverySizePassesLinksOfMixedMTU(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d")
	a, d := m.Host("a"), m.Host("d")
	for name, mtu := range map[string]int{"b": 512, "c": 2304, "d": 1280} {
		m.Host(name).MTU = mtu
	}
	for _, h := range m.Hosts() {
		h.Start()
	}
	m.Air = func(f *nodetest.Frame) { f.Lost = len(f.Bytes) > f.To.MTU+wire.EthernetSize }
	m.Connect(a, d)
	for size := 48; size <= node.MTU; size += 8 {
		packet := a.Send(d.IPv4(), size)
		m.Until(50*ms, fmt.Sprint("packet of size ", size), func() bool { return d.Copies(packet) == 1 })
	}
}

func TestFullPacketsRarelyNeedASecondFrame(t *testing.T) {
	m := nodetest.New(t)
	m.Configure = func(h *nodetest.Host) { h.Config.Policy.Links.Trains = false } // their frames carry no packets
	m.Link("a-b")
	a, b := m.Host("a"), m.Host("b")
	m.Connect(a, b)
	// A packet of the MTU leaves room for two hashes, and one proof in eight is longer. That of release 019c83e leaves room for nearly all.
	for _, c := range []struct{ size, percent uint64 }{{1320, 102}, {node.MTU, 114}} {
		before := a.Status().Counters.FramesSent
		const packets = 2000
		for range packets {
			a.Send(b.IPv4(), int(c.size))
			m.Run(ms / 4)
		}
		if frames := a.Status().Counters.FramesSent - before; frames > packets*c.percent/100 {
			t.Errorf("%d packets of %d bytes took %d frames", packets, c.size, frames)
		}
	}
}

func TestNodesWithAndWithoutAESInteroperate(t *testing.T) {
	m := nodetest.New(t, "a-b-c")
	m.Host("c").Config.HardwareAES = false
	m.Host("c").Start()
	m.Connect(m.Host("a"), m.Host("c"))
	m.Connect(m.Host("c"), m.Host("b"))
}

func TestALongFlowDoesNotFloodWhenItsTreesRunOut(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d", "a-e-c")
	a, d := m.Host("a"), m.Host("d")
	m.Connect(a, d)
	broadcasts := func() (total uint64) {
		for _, h := range m.Hosts() {
			total += h.Status().Counters.PKTsBroadcast
		}
		return total
	}
	before := broadcasts()
	if lost := m.Stream(a, d, 3000, ms); lost > 0 || broadcasts() != before {
		t.Errorf("lost %d packets and made %d broadcasts", lost, broadcasts()-before)
	}
}

func TestLossOnEveryLinkIsMendedWithoutDuplicates(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d")
	m.Connect(m.Host("a"), m.Host("d"))
	m.Air = func(f *nodetest.Frame) { f.Lost = m.Rand.Float64() < 0.02 }
	if lost := m.Stream(m.Host("a"), m.Host("d"), 1000, 10*ms); lost > 2 {
		t.Errorf("lost %d of 1000", lost)
	}
}

func TestReorderedFramesAllArrive(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d")
	m.Air = func(f *nodetest.Frame) { f.Extra = time.Duration(m.Rand.Int64N(int64(20 * ms))) }
	m.Connect(m.Host("a"), m.Host("d"))
	if lost := m.Stream(m.Host("a"), m.Host("d"), 1000, 2*ms); lost > 0 {
		t.Errorf("lost %d of 1000", lost)
	}
}

func TestNoFrameShowsAPayload(t *testing.T) {
	m := nodetest.New(t, "a-b-c")
	frames := 0
	m.Air = func(f *nodetest.Frame) {
		if frames++; bytes.Contains(f.Bytes, []byte("plaintext")) {
			t.Errorf("frame of kind %d from %s shows the payload", f.Kind(), f.From.Name)
		}
	}
	m.Connect(m.Host("a"), m.Host("c"))
	if frames == 0 {
		t.Error("no frame was seen")
	}
}

func TestACrowdBeyondTheTagLimitStillFloods(t *testing.T) {
	m := nodetest.New(t, "far-a-hub")
	for i := range 40 {
		m.Link(fmt.Sprintf("hub-n%d", i))
	}
	signed := false
	m.Air = func(f *nodetest.Frame) { signed = signed || f.Kind() == wire.KindSigned }
	m.Run(time.Second)
	m.Connect(m.Host("far"), m.Host("n39"))
	if !signed {
		t.Error("the hub never signed a broadcast")
	}
}

func TestTheSameSeedGivesTheSameFrames(t *testing.T) {
	record := func() (air []byte) {
		m := nodetest.New(t, "a-b-c-d", "a-e-c", "b-e")
		m.Air = func(f *nodetest.Frame) { air, f.Lost = append(air, f.Bytes...), m.Rand.Float64() < 0.1 }
		m.Stream(m.Host("a"), m.Host("d"), 50, 50*ms)
		return air
	}
	if !bytes.Equal(record(), record()) {
		t.Error("two runs differ")
	}
}
