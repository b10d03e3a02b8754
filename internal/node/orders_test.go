package node_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/wire"
)

func TestAChangeOfKeysLosesAndDelaysNothing(t *testing.T) {
	offline := func(c *identity.Claims) { c.Offline = true }
	for name, plan := range map[string]func(*nodetest.Mesh) order.Plan{
		"a new secret": func(m *nodetest.Mesh) order.Plan { return planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts()) },
		"to an offline authority": func(m *nodetest.Mesh) order.Plan {
			return planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts(), offline)
		},
		"a new admission key": func(m *nodetest.Mesh) order.Plan {
			next := m.Authority
			next.Mesh.AdmissionKey[0]++
			return planChange(t, m.Authority, next, m.Hosts())
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := settledMesh(t, "a-b-c-d")
			a, d := m.Host("a"), m.Host("d")
			m.Connect(a, d)
			before, change := m.Host("b").Status().Counters, plan(m)
			for step, o := range change.Orders {
				m.After(time.Duration(1+2*step)*time.Second, func() { _ = give(a, o, change.Pages) })
			}
			for i := range 400 {
				packets := [][]byte{a.Send(d.IPv4(), 200), a.Send(d.Certificate().IPv6, 200)}
				m.Run(20 * time.Millisecond)
				if d.Copies(packets[0]) != 1 || d.Copies(packets[1]) != 1 {
					t.Fatalf("packet %d took over 20 ms", i)
				}
			}
			if !allFollow(change.Last(), m.Hosts()...)() || stateOf(d).Former != nil {
				t.Fatal("the change is not over")
			}
			if after := m.Host("b").Status().Counters; after.LinkHandshakes != before.LinkHandshakes || after.Drops != before.Drops {
				t.Errorf("b went from %+v to %+v", before, after)
			}
			m.Connect(m.Host("c"), a) // a lookup and a handshake under the new keys
			m.Run(20 * time.Minute)
			m.Connect(d, m.Host("b"))
		})
	}
}

func TestBroadcastsCrossAMeshThatIsHalfSwitched(t *testing.T) {
	m := settledMesh(t, "a-b")
	a, b := m.Host("a"), m.Host("b")
	plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts())
	takeStep(t, m, plan, 0, a, b)
	m.Air = func(f *nodetest.Frame) { f.Lost = f.Kind() == wire.KindControl } // so b stays behind
	if err := give(a, plan.Orders[1], nil); err != nil {
		t.Fatal(err)
	}
	everyone := netip.MustParseAddr("255.255.255.255")
	fromA, fromB := a.Send(everyone, 100), b.Send(everyone, 100)
	m.Run(time.Second)
	if stateOf(b).Order.Step() != order.Prepare || b.Copies(fromA) != 1 || a.Copies(fromB) != 1 {
		t.Errorf("b is at %s, and got %d; a got %d", stateOf(b).Order.Step(), b.Copies(fromA), a.Copies(fromB))
	}
}

func TestANodeThatLosesPowerAfterAnyStepCatchesUp(t *testing.T) {
	for cutAfter := range 3 {
		m := settledMesh(t, "a-b-x")
		a, b, x := m.Host("a"), m.Host("b"), m.Host("x")
		plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts())
		present := m.Hosts()
		for step := range plan.Orders {
			if takeStep(t, m, plan, step, present...); step == cutAfter {
				cutPower(x)
				present = []*nodetest.Host{a, b}
			}
		}
		m.Run(time.Minute)
		x.Start()
		m.Until(5*time.Second, fmt.Sprint("x follows, after step ", cutAfter), allFollow(plan.Last(), x))
		m.Connect(x, a)
	}
}

func TestAChangeGoesOnAfterEveryNodeHasLostPower(t *testing.T) {
	m := settledMesh(t, "a-b-c")
	plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts())
	for step := range plan.Orders {
		takeStep(t, m, plan, step, m.Hosts()...)
		for _, h := range m.Hosts() {
			cutPower(h)
			h.Start()
		}
		m.Run(3 * time.Second)
		m.Connect(m.Host("c"), m.Host("a"))
		takeStep(t, m, plan, step, m.Hosts()...) // the operator runs the command again
	}
}

func TestANodeWithoutAGrantIsOutOnceTheChangeEnds(t *testing.T) {
	m := settledMesh(t, "a-b-x")
	a, b, x := m.Host("a"), m.Host("b"), m.Host("x")
	m.Connect(x, a)
	plan := planChange(t, m.Authority, nextAuthority(m, 7), named(m, "a", "b"))
	takeStep(t, m, plan, 0, a, b)
	m.Run(time.Second)
	if state, progress := x.Node.Membership(); progress != order.NotGranted || state.Next != nil {
		t.Fatalf("x has the progress %d, and the next keys %v", progress, state.Next)
	}
	takeStep(t, m, plan, 1, a, b)
	takeStep(t, m, plan, 2, a, b)
	if isNeighbor(b, x) || len(a.Status().Peers) > 0 {
		t.Errorf("b has the neighbours %v, and a the peers %v", b.Status().Neighbors, a.Status().Peers)
	}
	if lost := m.Stream(x, a, 10, time.Second); lost != 10 || isNeighbor(b, x) {
		t.Errorf("%d of its packets arrived", 10-lost)
	}
}

func TestAGrantCannotRenumberANode(t *testing.T) {
	m := settledMesh(t, "a")
	plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts(), func(c *identity.Claims) { c.IPv4 = netip.MustParsePrefix("10.77.9.9/16") })
	if err := give(m.Host("a"), plan.Orders[0], plan.Pages); err != nil {
		t.Fatal(err)
	}
	if state, progress := m.Host("a").Node.Membership(); progress != order.BadGrant || state.Next != nil {
		t.Errorf("the progress is %d, and the next keys are %v", progress, state.Next)
	}
}

func TestANewNodeLearnsTheAnchorAndCannotImposeItsOwn(t *testing.T) {
	m := settledMesh(t, "a")
	a, next := m.Host("a"), nextAuthority(m, 7)
	plan := planChange(t, m.Authority, next, m.Hosts())
	carryOut(t, m, plan, a)

	fresh, late := identity.NewAuthority(next.Key.Seed(), next.Mesh.AdmissionKey), m.Host("late")
	late.Enroll(fresh, late.IPv4())
	late.Start()
	for range 5 {
		if err := give(late, stateOf(late).Draft().Settle(fresh).Last(), nil); err != nil {
			t.Fatal(err)
		}
	}
	m.Link("a-late")
	m.Until(5*time.Second, "both follow the mesh's order", allFollow(plan.Last(), a, late))
	if stateOf(late).Anchor() != m.Authority.Mesh.Anchor() {
		t.Error("the new node has another anchor")
	}
}

func TestOrdersCrossALargeLossyMeshAndThenAllIsQuiet(t *testing.T) {
	const side = 10
	m := nodetest.New(t)
	for i := range side * side {
		if i%side > 0 {
			m.Link(fmt.Sprintf("n%d-n%d", i-1, i))
		}
		if i >= side {
			m.Link(fmt.Sprintf("n%d-n%d", i-side, i))
		}
	}
	m.Run(5 * time.Second)
	m.Air = func(f *nodetest.Frame) { f.Lost = m.Rand.Float64() < 0.2 }
	plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts())
	for step, o := range plan.Orders {
		t.Log(o.Step(), "across 18 hops at 20% loss:", takeStep(t, m, plan, step, m.Hosts()...))
	}
	m.Air = nil
	m.Run(10 * time.Second)
	m.Air = func(f *nodetest.Frame) {
		if f.Kind() == wire.KindControl && slices.ContainsFunc(messagesOf(f), isOrderMessage) {
			t.Fatalf("%s still gossips", f.From.Name)
		}
	}
	m.Run(40 * time.Second)
}

func isOrderMessage(m wire.Message) bool {
	return m.Type() >= wire.TypeOrderSummary && m.Type() <= wire.TypePage
}

func messagesOf(f *nodetest.Frame) (all []wire.Message) {
	u := must(wire.ParseUnicast(must(wire.ParseFrame(f.Bytes))))
	for m, rest, err := wire.NextMessage(u.Messages); err == nil; m, rest, err = wire.NextMessage(rest) {
		all = append(all, m)
	}
	return all
}

func TestAnEarlierReleaseHearsNothingOfOrdersOrExpulsions(t *testing.T) {
	m := nodetest.New(t, "a-old")
	a, old := m.Host("a"), m.Host("old")
	old.Config.Without = wire.FeatureOrders
	old.Start()
	m.Run(3 * time.Second)
	if err := give(a, stateOf(a).Draft().Settle(m.Authority).Last(), nil); err != nil || hand(a, m.Authority.Expel(identity.ID{1})) != nil {
		t.Fatal(err)
	}
	m.Run(5 * time.Second)
	if stateOf(old).Order.Given() || len(old.Node.Revocations()) > 0 || old.Drops(tally.Malformed) > 0 {
		t.Errorf("it was told: %+v", old.Status().Counters)
	}
}

func TestTheSecretPutsOutANodeThatIsKnownOnlyByItsID(t *testing.T) {
	m := settledMesh(t, "a-b-c-x")
	a, c, x := m.Host("a"), m.Host("c"), m.Host("x")
	m.Connect(x, a)
	if err := hand(a, m.Authority.Expel(x.Certificate().ID)); err != nil {
		t.Fatal(err)
	}
	m.Until(time.Second, "all know", allKnow(1, a, c))
	if lost := m.Stream(x, a, 5, time.Second); lost != 5 || isNeighbor(c, x) {
		t.Errorf("%d of its packets arrived", 5-lost)
	}

	// Its revocation ends with the secret, since new nodes could not verify it. So does its certificate.
	members := named(m, "a", "b", "c")
	carryOut(t, m, planChange(t, m.Authority, nextAuthority(m, 7), members), members...)
	if lost := m.Stream(x, a, 5, time.Second); lost != 5 || isNeighbor(c, x) || len(c.Node.Revocations()) > 0 {
		t.Errorf("%d of its packets arrived, and c has %d revocations", 5-lost, len(c.Node.Revocations()))
	}
}

func TestRadiosMoveAtOneMomentThoughTheOrderComesLate(t *testing.T) {
	m := settledMesh(t, "a-b-c", "late")
	o := must(stateOf(m.Host("a")).Draft().MoveRadios(m.Authority, wire.Move{From: 6, To: 11}, 30*time.Second)).Last()
	if err := give(m.Host("a"), o, nil); err != nil {
		t.Fatal(err)
	}
	m.After(15*time.Second, func() { m.Link("c-late") })
	channels := func() (all []wire.Channel) {
		for _, h := range m.Hosts() {
			moves, _ := h.Node.Moves(m.Now)
			all = append(all, moves.Channel(6))
		}
		return all
	}
	if m.Run(30*time.Second - 50*time.Millisecond); !slices.Equal(channels(), []wire.Channel{6, 6, 6, 6}) {
		t.Errorf("50 ms before the moment: %v", channels())
	}
	if m.Run(100 * time.Millisecond); !slices.Equal(channels(), []wire.Channel{11, 11, 11, 11}) {
		t.Errorf("50 ms after it: %v", channels())
	}
}

func TestANodeLeftOutOfANewAdmissionKeyLosesItsLinksAndResumesNone(t *testing.T) {
	for _, away := range []bool{false, true} {
		m := settledMesh(t, "a-b-x")
		a, b, x := m.Host("a"), m.Host("b"), m.Host("x")
		if m.Connect(x, a); away {
			m.Cut("b-x")
			m.Run(time.Minute)
		}
		next := m.Authority
		next.Mesh = next.Mesh.At(m.Authority.Mesh.Anchor())
		next.Mesh.AdmissionKey[0]++
		plan := planChange(t, m.Authority, next, named(m, "a", "b"))
		for step := range 3 {
			takeStep(t, m, plan, step, a, b)
		}
		m.Link("b-x")
		if lost := m.Stream(x, a, 20, time.Second); lost != 20 || isNeighbor(b, x) || !isNeighbor(b, a) {
			t.Errorf("away %v: %d of its packets arrived, and b has the neighbours %v", away, 20-lost, b.Status().Neighbors)
		}
	}
}
