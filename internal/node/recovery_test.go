package node_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// diamond returns a mesh with two ways from a to z, and the relay that is in use.
func diamond(t *testing.T, seed uint8) (m *nodetest.Mesh, a, relay, z *nodetest.Host) {
	t.Helper()
	m = nodetest.NewSeeded(t, seed, "a-b-c-z", "a-d-e-z")
	a, z = m.Host("a"), m.Host("z")
	m.Connect(a, z)
	m.Stream(a, z, 20, 50*ms)
	return m, a, m.Host(m.Host(a.NextHop(z)).NextHop(z)), z
}

func TestAFailingRelayCostsNoPacket(t *testing.T) {
	faults := map[string]func(m *nodetest.Mesh, f *nodetest.Frame) bool{
		"cut off":   func(*nodetest.Mesh, *nodetest.Frame) bool { return true },
		"blackhole": func(_ *nodetest.Mesh, f *nodetest.Frame) bool { return f.Kind() == wire.KindData },
		"grayhole": func(m *nodetest.Mesh, f *nodetest.Frame) bool {
			return f.Kind() == wire.KindData && m.Rand.IntN(2) == 0
		},
		"drops ACKs": func(_ *nodetest.Mesh, f *nodetest.Frame) bool { return f.Kind() == wire.KindControl },
	}
	for name, drops := range faults {
		t.Run(name, func(t *testing.T) {
			for seed := range seeds(3) {
				m, a, relay, z := diamond(t, seed)
				m.Air = func(f *nodetest.Frame) { f.Lost = f.To == relay && drops(m, f) }
				if lost := m.Stream(a, z, 200, 50*ms); lost > 0 {
					t.Errorf("seed %d: lost %d of 200", seed, lost)
				}
				if m.Host(a.NextHop(z)).NextHop(z) == relay.Name {
					t.Errorf("seed %d: the route still leads through %s", seed, relay.Name)
				}
			}
		})
	}
}

// seeds returns how many to try. Emulated processors get one.
func seeds(most uint8) uint8 {
	if testing.Short() {
		return 1
	}
	return most
}

// A flood enters a long detour from both ends, and the faulty relay wins every race.
func TestAMuchLongerDetourIsFound(t *testing.T) {
	for _, dropped := range []float64{1, 0.5} {
		for seed := range seeds(4) {
			m := nodetest.NewSeeded(t, seed)
			m.Configure = func(h *nodetest.Host) { h.Config.Policy.Links.RetryLost = false } // it would mend the fault, which stands for the relay's
			m.Link("src-a-b-c-dst")
			m.Link("a-d-e-f-g-c")
			src, b, dst := m.Host("src"), m.Host("b"), m.Host("dst")
			m.Connect(src, dst)
			m.Ping(src, dst, 20, 50*ms)
			m.Air = func(f *nodetest.Frame) { f.Lost = f.To == b && f.Kind() == wire.KindData && m.Rand.Float64() < dropped }
			lost, silence := m.Ping(src, dst, 200, 50*ms)
			if lost > 2 || silence > 2*time.Second || m.Host("a").NextHop(dst) != "d" {
				t.Errorf("seed %d, %v dropped: lost %d of 200, was silent for %v, and the next hop is %q",
					seed, dropped, lost, silence, m.Host("a").NextHop(dst))
			}
		}
	}
}

func TestAFailedUnicastIsReroutedWithoutTheSource(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "b-d-z")
	a, b, z := m.Host("a"), m.Host("b"), m.Host("z")
	m.TransmitStatus = true
	m.Connect(a, z)
	m.Stream(a, z, 20, 50*ms)
	m.Cut("b-" + b.NextHop(z))
	packet := a.Send(z.IPv4(), 100)
	m.Until(80*ms, "rerouted packet", func() bool { return z.Copies(packet) == 1 })
	if b.Status().Counters.Reroutes == 0 || a.Status().Counters.Retransmissions > 0 {
		t.Errorf("%d reroutes and %d retransmissions", b.Status().Counters.Reroutes, a.Status().Counters.Retransmissions)
	}
}

func TestAnACKThatTheRadioGaveUpOnIsSentAgain(t *testing.T) {
	for failures, retransmitted := range map[int]bool{1: false, 2: false, 100: true} {
		m := nodetest.New(t, "a-b-z")
		a, b, z := m.Host("a"), m.Host("b"), m.Host("z")
		m.TransmitStatus = true
		m.Connect(a, z)
		m.Stream(a, z, 20, 50*ms)
		tries := 0
		m.Air = func(f *nodetest.Frame) {
			if f.From == b && f.Kind() == wire.KindControl {
				tries++
				f.Lost = tries <= failures
			}
		}
		a.Send(z.IPv4(), 100)
		m.Run(time.Second)
		if retransmissions := a.Status().Counters.Retransmissions; retransmissions > 0 != retransmitted {
			t.Errorf("after %d failures, %d retransmissions", failures, retransmissions)
		}
	}
}

// resume sends 20 packets a second until one of them arrives.
func resume(t *testing.T, m *nodetest.Mesh, from, to *nodetest.Host, limit time.Duration) {
	t.Helper()
	before := len(to.Received)
	for start := m.Now; len(to.Received) == before; m.Run(50 * ms) {
		if m.Now.Sub(start) > limit {
			t.Fatalf("nothing reached %s within %v", to.Name, limit)
		}
		from.Send(to.IPv4(), 100)
	}
}

func TestARestartedNodeIsSoonBackInUse(t *testing.T) {
	for _, name := range []string{"b", "c", "z"} {
		for i, downtime := range []time.Duration{0, 300 * ms, 2000 * ms, 5200 * ms, 7500 * ms, 8000 * ms, 8600 * ms, 13 * time.Second, 20 * time.Second} {
			if testing.Short() && i%4 != 0 {
				continue
			}
			m := nodetest.NewSeeded(t, uint8(i), "a-b-c-d-z")
			a, z := m.Host("a"), m.Host("z")
			m.Connect(a, z)
			m.After(time.Second, m.Host(name).Stop)
			m.After(time.Second+downtime+ms, m.Host(name).Start)
			_, silence := m.Ping(a, z, int((downtime+5*time.Second)/(50*ms)), 50*ms)
			if silence > downtime+3*time.Second {
				t.Errorf("%s was down for %v, and the ping silent for %v", name, downtime, silence)
			}
			if lost := m.Stream(a, z, 20, 50*ms); lost > 0 {
				t.Errorf("%s was down for %v, and then %d were lost", name, downtime, lost)
			}
		}
	}
}

func TestAQuietFlowOutlivesItsDestinationsRestart(t *testing.T) {
	for seed := range seeds(4) {
		m := nodetest.NewSeeded(t, seed, "a-b-z")
		a, z := m.Host("a"), m.Host("z")
		m.Connect(a, z)
		m.Run(time.Second)
		z.Start()
		m.Run(2 * time.Second)
		// One packet under the old keys is enough to bring about new ones.
		a.Send(z.IPv4(), 100)
		m.Run(2 * time.Second)
		if lost := m.Stream(a, z, 20, 50*ms); lost > 0 {
			t.Errorf("seed %d: lost %d of 20", seed, lost)
		}
	}
}

func TestAPacketIsNotRepeatedToARestartedDestination(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	m.Connect(a, z)
	m.Air = func(f *nodetest.Frame) { f.Lost = f.To == a }
	packet := a.Send(z.IPv4(), 100)
	m.Until(time.Second, "the packet", func() bool { return z.Copies(packet) == 1 })
	z.Start()
	m.Run(100 * ms)
	m.Air = nil
	resume(t, m, a, z, 3*time.Second)
	m.Run(10 * time.Second)
	if copies, retransmissions := z.Copies(packet), a.Status().Counters.Retransmissions; copies != 1 || retransmissions == 0 {
		t.Errorf("%d copies arrived, after %d retransmissions", copies, retransmissions)
	}
}

func TestARestartedSourceIsBackAtOnce(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z")
	a, z := m.Host("a"), m.Host("z")
	m.Connect(a, z)
	a.Start()
	if lost, silence := m.Ping(a, z, 20, 50*ms); lost > 0 || silence > 1250*ms {
		t.Errorf("lost %d, silent for %v", lost, silence)
	}
}

func TestAnInterfaceThatWasDownIsSoonBackInUse(t *testing.T) {
	for downtime := time.Second; downtime < 9*time.Second; downtime += 700 * ms {
		m := nodetest.New(t, "a-b-z")
		a, b, z := m.Host("a"), m.Host("b"), m.Host("z")
		m.Connect(a, z)
		m.After(time.Second, func() { b.Do(func(now mono.Time, n *node.Node) { n.RemovePort(now, 0) }) })
		m.After(time.Second+downtime, func() { b.Do(func(now mono.Time, n *node.Node) { n.SetPort(now, 0, b.MAC, b.MTU) }) })
		if _, silence := m.Ping(a, z, 220, 50*ms); silence > downtime+2*time.Second || b.Drops(tally.FloodLimit) > 0 {
			t.Errorf("down for %v, and silent for %v; %d broadcasts were refused", downtime, silence, b.Drops(tally.FloodLimit))
		}
	}
}

func TestAPartitionHeals(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z")
	a, z := m.Host("a"), m.Host("z")
	m.Connect(a, z)
	m.Cut("b-c")
	m.Stream(a, z, 60, 500*ms)
	if a.Reported(tally.PeerLost) != 1 || a.Drops(tally.Unreachable) == 0 {
		t.Errorf("the loss of the peer went unreported: %v", a.Events)
	}
	m.Link("b-c")
	resume(t, m, a, z, 4*time.Second)
}

func TestANewMACAddressKeepsTheLink(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, b, z := m.Host("a"), m.Host("b"), m.Host("z")
	m.Connect(a, z)
	b.MAC[1] = 0xee
	b.Node.SetPort(m.Now, 0, b.MAC, b.MTU)
	b.Inject(nil)
	if lost := m.Stream(a, z, 10, 50*ms); lost > 0 || a.Reported(tally.NeighborUp) != 1 {
		t.Errorf("lost %d packets; events %v", lost, a.Events)
	}
}

func TestALeafRelaysNothingButIsReachable(t *testing.T) {
	m := nodetest.New(t, "a-leaf-z", "a-b-c-d-z")
	a, leaf, z := m.Host("a"), m.Host("leaf"), m.Host("z")
	leaf.Node.SetLeaf(true)
	m.Connect(a, z)
	m.Stream(a, z, 20, 50*ms)
	if c := leaf.Status().Counters; c.PKTsUnicast+c.PKTsBroadcast > 0 {
		t.Errorf("the leaf sent %d PKTs", c.PKTsUnicast+c.PKTsBroadcast)
	}
	m.Connect(m.Host("c"), leaf)
}

func TestKeysAreRenewedWithoutLoss(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	m.Connect(a, z)
	lost := m.Stream(a, z, 17*60, time.Second)
	if sessions := a.Status().Counters.SessionHandshakes; lost > 0 || sessions != 4 {
		t.Errorf("lost %d packets in 17 minutes, under %d sessions", lost, sessions)
	}
}

func TestIdleStateIsForgottenAndMadeAgain(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	for _, idle := range []time.Duration{8 * time.Minute, 11 * time.Minute} {
		m.Connect(a, z)
		m.Run(idle)
	}
	if peers := len(a.Status().Peers) + len(z.Status().Peers); peers > 0 {
		t.Errorf("%d peers are left", peers)
	}
	m.Connect(a, z)
}
