package node_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

// watchSigning has a rogue on the route watch one packet. It reports whether that was
// signed, and its flow. With a target, the rogue also sends that node a twin.
func watchSigning(m *nodetest.Mesh, r *rogue, target *nodetest.Host) (signed bool, flow wire.FlowID) {
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		signed, flow = p.Seq.Signed(), p.Flow
		if target != nil {
			twin := encodePKT(p)
			twin[len(twin)-1]++
			m.After(nodetest.Delay/2, func() { r.tell(target, twin) })
		}
		return false
	})
	m.Host("a").Send(m.Host("z").IPv4(), 100)
	m.Run(100 * ms)
	r.intercept = nil
	return signed, flow
}

func TestOneTwinMakesTheSourceSignForAWhile(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-b-m-c-z")
	m.Stream(a, z, 10, 50*ms)
	watchSigning(m, r, nil)
	if signed, _ := watchSigning(m, r, m.Host("c")); signed {
		t.Fatal("it signed before the twin")
	}
	if signed, _ := watchSigning(m, r, nil); !signed {
		t.Error("it does not sign after the twin")
	}
	m.Stream(a, z, 35, time.Second)
	if signed, _ := watchSigning(m, r, nil); signed {
		t.Error("it still signs")
	}
}

func TestOnlyAHopThatHasDeliveredCanRaiseAnAlarm(t *testing.T) {
	m := nodetest.New(t, "a-b-m-z", "b-o")
	a, b, z := m.Host("a"), m.Host("b"), m.Host("z")
	onRoute, offRoute := turnRogue(m.Host("m")), turnRogue(m.Host("o"))
	m.Connect(a, z)
	m.Stream(a, z, 10, 50*ms)
	_, flow := watchSigning(m, onRoute, nil)
	for _, r := range []*rogue{offRoute, onRoute} {
		r.tell(b, wire.AppendAlarm(nil, flow))
		m.Run(50 * ms)
		if signed, _ := watchSigning(m, onRoute, nil); signed != (r == onRoute) {
			t.Errorf("after %s's alarm, signed is %v", r.Name, signed)
		}
	}
}

func TestAlarmsAreNoAmplifier(t *testing.T) {
	m := nodetest.New(t, "a-b-c-m-z")
	a, z, r, heard := m.Host("a"), m.Host("z"), turnRogue(m.Host("m")), turnRogue(m.Host("b")).record()
	m.Connect(a, z)
	m.Stream(a, z, 10, 50*ms)
	_, flow := watchSigning(m, r, nil)
	*heard = nil
	for range 150 {
		r.tell(m.Host("c"), wire.AppendAlarm(nil, flow))
		m.Run(10 * ms)
	}
	if alarms := len(ofType(*heard, wire.TypeAlarm)); alarms != 2 {
		t.Errorf("%d of 150 alarms in 1.5 s were passed on, want 2", alarms)
	}
}

func TestAnAlarmMakesAFastFlowSignOnlyAFew(t *testing.T) {
	m, a, r, z := rogueMesh(t, "a-m-z")
	m.Stream(a, z, 10, 50*ms)
	_, flow := watchSigning(m, r, nil)
	r.tell(a, wire.AppendAlarm(nil, flow))
	signed := 0
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		if p.Seq.Signed() {
			signed++
		}
		return false
	})
	if m.Stream(a, z, 400, 5*ms); signed < 16 || signed > 16+20 {
		t.Errorf("%d of 400 PKTs in 2 s were signed, want 16 and then 10 a second", signed)
	}
}

func TestAFalselyAlarmedFlowLeavesAnotherItsSignatures(t *testing.T) {
	m := nodetest.New(t, "a-m-z", "m-y")
	a, r, z, y := m.Host("a"), turnRogue(m.Host("m")), m.Host("z"), m.Host("y")
	m.Connect(a, y)
	m.Connect(a, z)
	flows := map[wire.FlowID]bool{}
	var signed, unsigned int
	r.onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
		switch flows[p.Flow] = true; {
		case len(p.Payload) > 200: // y's
		case p.Seq.Signed():
			signed++
		default:
			unsigned++
		}
		return false
	})
	repeat(m, 5*ms, func(int) { a.Send(y.IPv4(), 500) })
	m.Stream(a, z, 4, 250*ms)
	for flow := range flows {
		r.tell(a, wire.AppendAlarm(nil, flow))
	}
	m.Run(3 * time.Second)
	signed, unsigned = 0, 0
	if m.Stream(a, z, 40, 250*ms); signed != 40 || unsigned > 0 {
		t.Errorf("beside a fast flow, %d PKTs were signed and %d were not", signed, unsigned)
	}
}
