package node_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// forgetting outlasts every flow, peer and session.
const forgetting = 16 * time.Minute

// eachSeed runs a test on several meshes, of which only the first if tests are to be short.
func eachSeed(t *testing.T, seeds uint8, paths []string, test func(*testing.T, *nodetest.Mesh)) {
	t.Helper()
	if testing.Short() {
		seeds = 1
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { test(t, nodetest.NewSeeded(t, seed, paths...)) })
	}
}

// recordFloods keeps each of a source's floods that the rogue hears, once.
func (r *rogue) recordFloods(source *nodetest.Host) *[]wire.Message {
	var floods []wire.Message
	seen := map[wire.Ref]bool{}
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Flags&wire.Flood != 0 && p.Header.Source == source.Certificate().Key && !seen[p.Ref] {
			seen[p.Ref], floods = true, append(floods, encodePKT(p))
		}
		return false
	})
	return &floods
}

func payloadOf(m wire.Message) []byte {
	var p wire.PKT
	_ = p.Parse(m) // a bad one has no payload
	return p.Payload
}

func TestAReplayedFloodDoesNotSpendItsSourcesHandshakes(t *testing.T) {
	eachSeed(t, 3, []string{"a-b-c-z", "c-m-z"}, func(t *testing.T, m *nodetest.Mesh) {
		a, r, z := withoutHints(m.Host("a")), turnRogue(m.Host("m")), m.Host("z")
		recorded := r.recordFloods(a)
		m.Connect(a, z)
		m.Stream(a, z, 40, time.Second) // long enough for a packet to go by flood
		floods := *recorded
		m.Run(forgetting)
		for range 8 {
			r.tell(z, floods...)
		}
		repeat(m, 100*ms, func(int) { r.tell(z, floods...) })
		if lost := m.Stream(a, z, 120, 250*ms); lost > 0 || len(floods) < 3 {
			t.Errorf("%d of 120 packets were lost to replays of %d floods", lost, len(floods))
		}
	})
}

// A source of the first release sends no stamps, so only the replay window protects it.
func TestAnUnstampedPKTIsChargedOnce(t *testing.T) {
	m := nodetest.New(t, "m-z")
	r, z := turnRogue(m.Host("m")), m.Host("z")
	m.Run(time.Second)
	c := newCaller(t, mint(t, m.Authority, 0), z.Certificate().ID)
	ofNoSession := c.signed(0, append(wire.Envelope{Kind: wire.PayloadIP, Number: 1}.Append(nil), make([]byte, 32)...))
	for range 100 {
		r.tell(z, ofNoSession)
	}
	r.tell(z, c.open(z.Certificate(), 1))
	if m.Run(10 * ms); z.Drops(tally.OverBudget) > 0 || z.Drops(tally.Replayed) != 99 {
		t.Errorf("%d copies were taken for replays, and %d PKTs were over budget", z.Drops(tally.Replayed), z.Drops(tally.OverBudget))
	}
}

// lookUpNobody makes a host flood a lookup a second.
func lookUpNobody(m *nodetest.Mesh, h *nodetest.Host, count int) {
	for i := range count {
		h.Send(netip.AddrFrom4([4]byte{10, 77, byte(200 + i/250), byte(i%250 + 1)}), 100)
		m.Run(1500 * ms)
	}
	h.Received = nil
}

func TestReplayedLookupsDoNotSpendTheirSourcesAllowance(t *testing.T) {
	const lookups = 120
	restart := func(m *nodetest.Mesh, names ...string) {
		for _, name := range names {
			m.Host(name).Start()
		}
	}
	for name, c := range map[string]struct {
		// record makes the floods, and then lets them be forgotten.
		record func(m *nodetest.Mesh, a *nodetest.Host)
		// gap is between replays, which must outrun the allowance. Repeated lookups cost more.
		gap time.Duration
		// mayLose allows the 8 s in which restarted relays learn that the recordings are old. A packet waits 4 s of them.
		mayLose int
	}{
		"of one flow": {func(m *nodetest.Mesh, a *nodetest.Host) {
			lookUpNobody(m, a, lookups)
			m.Run(forgetting)
		}, time.Second, 0},
		"of many lives": {func(m *nodetest.Mesh, a *nodetest.Host) {
			for range lookups / 4 {
				lookUpNobody(m, a, 4)
				restart(m, "a")
			}
			m.Run(forgetting)
		}, 400 * ms, 0},
		"to relays that have restarted": {func(m *nodetest.Mesh, a *nodetest.Host) {
			lookUpNobody(m, a, lookups)
			restart(m, "a", "b", "c", "d", "e", "f", "z")
			m.Run(5 * time.Second)
		}, time.Second, 16},
		"of a source that has lost its stamps": {func(m *nodetest.Mesh, a *nodetest.Host) {
			for range lookups / 4 {
				a.Node.RaiseStamp(m.Now, wire.FirstStamp+wire.Ticks(1000*time.Hour+m.Now.Sub(0)))
				lookUpNobody(m, a, 4)
				restart(m, "a")
			}
			m.Run(forgetting)
		}, 400 * ms, 0},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 3, []string{"a-b-c-d-z", "c-e-f-m"}, func(t *testing.T, m *nodetest.Mesh) {
				a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
				recorded := r.recordFloods(a)
				c.record(m, a)
				floods := *recorded
				repeat(m, c.gap, func(i int) { r.tell(m.Host("f"), floods[i%len(floods)]) })
				m.Run(70 * c.gap)
				if lost := m.Stream(a, z, 80, 250*ms); lost > c.mayLose {
					t.Errorf("%d of 80 packets were lost", lost)
				}
			})
		})
	}
}

func TestReplayedInitsDisturbNoRunningSession(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "c-m")
	a, r, z := withoutHints(m.Host("a")), turnRogue(m.Host("m")), m.Host("z")
	recorded := r.recordFloods(a)
	for range 20 {
		a.Start()
		m.Run(time.Second)
		m.Connect(z, a)
		m.Run(time.Second)
		z.Start()
	}
	var inits []wire.Message
	for _, flood := range *recorded {
		if wire.PayloadKind(payloadOf(flood)[0]) == wire.PayloadInit {
			inits = append(inits, flood)
		}
	}
	m.Run(forgetting)
	m.Connect(z, a)
	before := z.Status().Counters
	repeat(m, 500*ms, func(i int) { r.tell(m.Host("c"), inits[i%len(inits)]) })
	lost := m.Stream(z, a, 100, 100*ms)
	if after := z.Status().Counters; lost > 0 || after.Timeouts > before.Timeouts || len(inits) < 20 {
		t.Errorf("%d inits lost %d packets, and caused %d timeouts", len(inits), lost, after.Timeouts-before.Timeouts)
	}
}

func TestEndsThatHaveBothLostTheirStampsConnect(t *testing.T) {
	m := nodetest.New(t, "a-b-z")
	a, z := m.Host("a"), m.Host("z")
	for i, h := range []*nodetest.Host{a, z, a} {
		// Its peer learns a high stamp, and then it starts again from a low one.
		h.Node.RaiseStamp(m.Now, wire.FirstStamp+wire.Ticks(time.Duration(i+1)*1000*time.Hour))
		m.Stream(a, z, 40, time.Second)
		m.Stream(z, a, 40, time.Second)
		h.Start()
		resume(t, m, a, z, 4*time.Second)
		resume(t, m, z, a, time.Second)
	}
}

func TestANeighborWithNoBudgetCannotSilenceALookupByBringingItFirst(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "a-m-z")
	a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	m.Run(time.Second)
	r.onPKT(func(now mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Header.Destination == wire.Everyone {
			r.links.Send(now, r.links.Find(z.Certificate().ID)[0], encodePKT(p), nil)
		}
		return true
	})
	// These are senior to a, and keep the rogue's budget at z spent.
	var callers []*caller
	for i := range 30 {
		callers = append(callers, newCaller(t, mint(t, m.Authority, i), z.Certificate().ID))
	}
	repeat(m, 10*ms, func(i int) {
		r.tell(z, callers[i%len(callers)].signed(0, wire.Envelope{Kind: wire.PayloadInit, Session: wire.SessionID(i)}.Append(nil)))
	})
	m.Run(5 * time.Second)
	if m.Connect(a, z); a.Status().Counters.Lookups != 1 {
		t.Errorf("it took %d lookups", a.Status().Counters.Lookups)
	}
}

func TestStampsRiseAcrossFlowsAndNeverFall(t *testing.T) {
	m := nodetest.New(t, "a-m-z")
	a, r := withoutHints(m.Host("a")), turnRogue(m.Host("m"))
	recorded := r.recordFloods(a)
	m.Connect(a, m.Host("z"))
	high := wire.FirstStamp + wire.Ticks(time.Hour)
	a.Do(func(now mono.Time, n *node.Node) {
		n.RaiseStamp(now, high)
		n.RaiseStamp(now, wire.FirstStamp)
	})
	lookUpNobody(m, a, 1)
	last, flows := wire.FirstStamp, map[uint64]bool{}
	for _, flood := range *recorded {
		var p wire.PKT
		if err := p.Parse(flood); err != nil || p.Seq <= last {
			t.Fatalf("%d follows %d: %v", p.Seq, last, err)
		}
		last, flows[p.Header.Nonce] = p.Seq, true
	}
	if last < high || len(flows) != 2 {
		t.Errorf("%d flows end at %d, want 2 above %d", len(flows), last, high)
	}
}

func TestASourceThatHasLostItsStampsOvertakesItsRecordings(t *testing.T) {
	m := nodetest.New(t, "a-m")
	a, r := m.Host("a"), turnRogue(m.Host("m"))
	recorded, former := r.recordFloods(a), wire.FirstStamp+wire.Ticks(1000*time.Hour)
	a.Node.RaiseStamp(m.Now, former)
	lookUpNobody(m, a, 1)
	a.Start()
	m.Run(time.Second)
	before := a.Node.Stamp(m.Now)
	r.tell(a, (*recorded)[0])
	if m.Run(10 * ms); before > former || a.Node.Stamp(m.Now) < former+wire.Ticks(time.Hour) {
		t.Errorf("its stamp went from %d to %d, and the recording's is %d", before, a.Node.Stamp(m.Now), former)
	}
}

func TestStaleLookupsOfOneMemberLeaveAnotherItsHandshakes(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "m-c")
	a, r, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("z")
	a.Node.RaiseStamp(m.Now, wire.FirstStamp+wire.Ticks(1000*time.Hour))
	m.Connect(a, z)
	c, lookup := newCaller(t, mint(t, m.Authority, 0), wire.Everyone), wire.Target{Addr: z.IPv4()}.Append([]byte{byte(wire.PayloadLookup)})
	c.next = wire.FirstStamp
	r.tellAll(c.signed(wire.Flood, nil))
	c.next, c.header.Nonce = wire.FirstSigned, 1
	repeat(m, 500*ms, func(int) { r.tellAll(c.signed(wire.Flood, lookup)) })
	m.Run(time.Minute)
	a.Start() // without its stamp
	m.Run(time.Second)
	if lost := m.Stream(a, z, 40, 250*ms); lost > 0 {
		t.Errorf("%d of 40 packets were lost", lost)
	}
}

func TestReplayedFloodsPutOffNobodysOwn(t *testing.T) {
	m := nodetest.New(t, "a-b-c-z", "o-c-m")
	a, o, r, z := m.Host("a"), m.Host("o"), turnRogue(m.Host("m")), m.Host("z")
	recorded := r.recordFloods(o)
	lookUpNobody(m, o, 80)
	m.Run(forgetting)
	floods := *recorded
	m.Connect(a, z)
	before := a.Status().Counters.Floods
	repeat(m, 800*ms, func(i int) { r.tellAll(floods[i%len(floods)]) })
	if m.Stream(a, z, 70, time.Second); a.Status().Counters.Floods-before < 2 {
		t.Errorf("the flow explored %d times in 70 s", a.Status().Counters.Floods-before)
	}
}
