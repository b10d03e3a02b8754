package node_test

import (
	"bytes"
	"errors"
	"math"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/trust/revocation"
	"castor/internal/wire"
)

func notice(o order.Order, left time.Duration) wire.Message {
	return wire.OrderNotice{Left: left, Order: o.Order}.Append(nil)
}

// meshWithRogue has a member m that the test steers.
func meshWithRogue(t *testing.T, paths ...string) (*nodetest.Mesh, *rogue) {
	t.Helper()
	m := nodetest.New(t, paths...)
	r := turnRogue(m.Host("m"))
	m.Run(3 * time.Second)
	return m, r
}

func TestMembershipAuthorisesNothing(t *testing.T) {
	m, r := meshWithRogue(t, "m-z")
	z, member := m.Host("z"), identity.Authority{Key: r.Config.Credentials.Key, Mesh: m.Authority.Mesh}
	genuine := must(stateOf(z).Draft().MoveRadios(m.Authority, wire.Move{From: 6, To: 11}, time.Minute)).Last()
	altered := genuine
	altered.Moves = []wire.Move{{From: 6, To: 1}}
	takeover := planChange(t, member, nextAuthority(m, 9), m.Hosts())
	r.tell(z, notice(genuine.SignedBy(member), 0), notice(altered, 0), wire.AppendRevocation(nil, member.Expel(z.Certificate().ID)))
	for _, o := range takeover.Orders {
		r.tell(z, notice(o, 0), wire.AppendPageMessage(nil, takeover.Pages[0]))
	}
	m.Run(time.Second)
	if state := stateOf(z); state.Order.Given() || state.Next != nil || len(z.Node.Revocations()) > 0 || z.Drops(tally.BadProof) != 4 {
		t.Errorf("z has %+v, and has refused %d", state.Record, z.Drops(tally.BadProof))
	}
}

func TestNoOrderCanBeReplayed(t *testing.T) {
	m, r := meshWithRogue(t, "m-z")
	z := m.Host("z")
	var recorded []order.Order
	authority := m.Authority
	// There and back again, in channel and in secret.
	for _, next := range []identity.Authority{nextAuthority(m, 7), m.Authority} {
		for _, move := range []wire.Move{{From: 6, To: 11}, {From: 11, To: 6}} {
			plan := must(stateOf(z).Draft().MoveRadios(authority, move, time.Minute))
			carryOut(t, m, plan, z, r.Host)
			recorded = append(recorded, plan.Orders...)
		}
		plan := planChange(t, authority, next, named(m, "z", "m"))
		carryOut(t, m, plan, z, r.Host)
		authority, recorded = next, append(recorded, plan.Orders...)
	}
	cutPower(z)
	z.Start()
	m.Run(5 * time.Second)
	for _, o := range recorded {
		r.tell(z, notice(o, 0))
		if m.Run(time.Second); !isNeighbor(z, r.Host) || !allFollow(recorded[len(recorded)-1], z)() {
			t.Fatalf("after order %d, z follows %d", o.Serial, stateOf(z).Order.Serial)
		}
	}
}

func TestTheOldSecretHasNoSayAfterTheSwitch(t *testing.T) {
	m := settledMesh(t, "a-b")
	a, b := m.Host("a"), m.Host("b")
	plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts())
	takeStep(t, m, plan, 0, a, b)

	// A cancellation reaches b just as the switch reaches a.
	old := stateOf(b).Draft()
	if err := give(b, old.Settle(m.Authority).Last(), nil); err != nil {
		t.Fatal(err)
	}
	takeStep(t, m, plan, 1, a, b)
	old.Base.Serial = math.MaxUint64 - 1
	if err := give(b, old.Settle(m.Authority).Last(), nil); !errors.Is(err, order.ErrOtherKeys) {
		t.Errorf("an order: %v", err)
	}
	if err := hand(b, m.Authority.Expel(a.Certificate().ID)); !errors.Is(err, revocation.ErrForged) {
		t.Errorf("a revocation: %v", err)
	}
}

func TestTheKeysOfACancelledChangeLoseTheirSay(t *testing.T) {
	m := settledMesh(t, "a-b")
	a, next := m.Host("a"), nextAuthority(m, 7)
	plan := planChange(t, m.Authority, next, m.Hosts())
	takeStep(t, m, plan, 0, m.Hosts()...)
	for range 2 {
		carryOut(t, m, stateOf(a).Draft().Settle(m.Authority), m.Hosts()...)
	}
	if err := give(m.Host("b"), plan.Orders[1], nil); !errors.Is(err, order.ErrOtherKeys) || stateOf(a).Abandoned != next.Mesh.KeysID() {
		t.Errorf("the switch: %v", err)
	}
}

func TestTheNewKeysAreNeverOnTheAir(t *testing.T) {
	m := settledMesh(t, "a-b")
	next, pages := nextAuthority(m, 7), 0
	next.Mesh.AdmissionKey = [32]byte(bytes.Repeat([]byte("new!"), 8))
	m.Air = func(f *nodetest.Frame) {
		if f.Kind() == wire.KindControl && len(ofType(messagesOf(f), wire.TypePage)) > 0 {
			pages++
		}
		if bytes.Contains(f.Bytes, []byte("new!new!")) {
			t.Fatal("the admission key is in a frame")
		}
	}
	if carryOut(t, m, planChange(t, m.Authority, next, m.Hosts()), m.Hosts()...); pages == 0 {
		t.Error("no page was seen")
	}
}

func TestAnAccompliceCannotCarryANodeThatWasLeftOut(t *testing.T) {
	m, r := meshWithRogue(t, "m-z")
	z, outsider := m.Host("z"), mint(t, m.Authority, 1)
	refusedFloods := func(number wire.Seq) uint64 {
		before := z.Drops(tally.BadProof)
		flood, _ := numberedPKT(outsider, wire.Flood, number)
		r.tellAll(encodePKT(flood))
		m.Run(time.Second)
		return z.Drops(tally.BadProof) - before
	}
	if refusedFloods(1) != 0 {
		t.Fatal("its certificate is refused from the start")
	}
	carryOut(t, m, planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts()), m.Hosts()...)
	if refusedFloods(2) != 1 {
		t.Error("its certificate still passes")
	}
}

func TestANeighbourThatSpoilsPagesOnlySlowsThem(t *testing.T) {
	m, r := meshWithRogue(t, "a-b-z-m")
	z := m.Host("z")
	plan := planChange(t, m.Authority, nextAuthority(m, 7), named(m, "a", "b", "z"))
	spoilt := bytes.Clone(plan.Pages[0])
	spoilt[len(spoilt)-1]++
	// m is first with the order, says that it has all pages, and never passes on a true one.
	m.Air = func(f *nodetest.Frame) {
		if f.From == r.Host && f.Kind() == wire.KindControl {
			for _, page := range ofType(messagesOf(f), wire.TypePage) {
				f.Lost = f.Lost || !bytes.Equal(wire.PageOf(page), spoilt)
			}
		}
	}
	for i := range 50 {
		m.After(time.Duration(i)*100*time.Millisecond, func() {
			r.tell(z, notice(plan.Orders[0], 0), wire.OrderSummary{Whole: true, Order: plan.Orders[0].ID(), Pages: 9}.Append(nil), wire.AppendPageMessage(nil, spoilt))
		})
	}
	m.Run(time.Second)
	if took := takeStep(t, m, plan, 0, named(m, "a", "b", "z")...); took > 2*time.Second {
		t.Errorf("z took %v", took)
	}
}

func TestAMemberCanNeitherHurryNorPutOffAMove(t *testing.T) {
	for _, claim := range []time.Duration{0, wire.MaxDelay} {
		m, r := meshWithRogue(t, "a-b-c-z-m")
		a, z := m.Host("a"), m.Host("z")
		o := must(stateOf(a).Draft().MoveRadios(m.Authority, wire.Move{From: 6, To: 11}, 30*time.Second)).Last()
		if err := give(a, o, nil); err != nil {
			t.Fatal(err)
		}
		r.tell(z, notice(o, claim)) // through a wormhole, so ahead of the honest neighbour
		for range 20 {
			m.Run(time.Second)
			r.tell(z, wire.OrderSummary{Whole: true, Order: o.ID(), Left: claim}.Append(nil))
		}
		if _, left := z.Node.Moves(m.Now); (left - 10*time.Second).Abs() > 100*time.Millisecond {
			t.Errorf("told %v, z has %v left, and not 10s", claim, left)
		}
	}
}

func TestOrdersCostANeighbourBoundedWork(t *testing.T) {
	m, r := meshWithRogue(t, "m-z")
	z := m.Host("z")
	plan := planChange(t, m.Authority, nextAuthority(m, 7), m.Hosts())
	takeStep(t, m, plan, 0, z, r.Host)
	m.Run(10 * time.Second)
	forged := plan.Orders[0]
	forged.Serial++
	sent := map[wire.MessageType]int{}
	m.Air = func(f *nodetest.Frame) {
		if f.From == z && f.Kind() == wire.KindControl {
			for _, message := range messagesOf(f) {
				sent[message.Type()]++
			}
		}
	}
	for range 1000 {
		r.tell(z, notice(forged, 0), wire.OrderSummary{}.Append(nil), wire.PageRequest{Order: plan.Orders[0].ID()}.Append(nil))
		m.Run(time.Millisecond)
	}
	// Each is a burst, and one second's rate.
	if verified := z.Drops(tally.BadProof); verified == 0 || verified > 8+4 {
		t.Errorf("%d orders were verified", verified)
	}
	if orders, pages := sent[wire.TypeOrder], sent[wire.TypePage]; orders == 0 || orders > 16+10 || pages == 0 || pages > 4+10 {
		t.Errorf("%d orders and %d pages were sent", orders, pages)
	}
}
