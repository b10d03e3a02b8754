package group

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/wire"
)

// stream sends ten packets a second, which bob acknowledges if he is a member.
func (r *rig) stream(d time.Duration) {
	const gap = 100 * time.Millisecond
	for range d / gap {
		r.send(radio, "stream")
		r.settle(bob, true)
		r.wait(gap)
	}
}

func floodedReport(joined bool) []byte {
	return wire.Report{Group: radio, Joined: joined}.Append([]byte{byte(wire.PayloadReport)})
}

func TestQueriesBackOffFasterWithoutMembers(t *testing.T) {
	for member, want := range map[bool][]int{false: {1, 4, 16, 64, 120}, true: {1, 2, 4, 8, 16, 32, 64, 120}} {
		r := newRig(t, alice)
		r.send(radio, "first")
		r.tell(bob, member, 0)
		r.stream(5 * time.Minute)
		expect(r, "gaps", r.gaps(), want)
		for i, a := range r.announcements {
			expect(r, "thorough", a.thorough, i%3 == 2)
		}
	}
}

func TestOnePacketCostsTwoQueriesAndItsGroupIsThenForgotten(t *testing.T) {
	r := newRig(t, alice)
	r.send(radio, "only")
	r.wait(idleLife - 1)
	expect(r, "gaps", r.gaps(), []int{1})
	expect(r, "status", r.table.Status(), []Status{{Group: radio, Sending: true}})
	r.wait(1)
	expect(r, "status when idle", r.table.Status(), nil)
}

func TestAFloodCanSayJoinButOnlyASessionLeave(t *testing.T) {
	r := sourceRig(t)
	r.hearIf(false, bob, floodedReport(true))
	expect(r, "over budget", r.members(), nil)
	r.hear(bob, floodedReport(true))
	expect(r, "after a join", r.members(), []string{"bob"})
	r.tell(carol, true, 0)
	r.tell(dave, true, 0) // enough for floods, so that a known member's report is read too
	r.hear(bob, floodedReport(false))
	expect(r, "after a flooded leave", r.members(), []string{"bob", "carol", "dave"})
	r.tell(bob, false, 0)
	expect(r, "after a sealed one", r.members(), []string{"carol", "dave"})
}

func TestWhenTheKeyChanges(t *testing.T) {
	for name, c := range map[string]struct {
		event   func(*rig)
		changes bool
	}{
		"a join":             {func(r *rig) { r.tell(dave, true, 0) }, false},
		"a stranger's leave": {func(r *rig) { r.tell(dave, false, 0) }, false},
		"a member's leave":   {func(r *rig) { r.tell(carol, false, 0) }, true},
		"a revocation":       {func(r *rig) { r.blocklist.Add(carol.Certificate.ID); r.table.Expel(r.now) }, true},
		"a silent member":    {func(r *rig) { r.stream(silenceLimit + time.Second) }, true},
		"a pause":            {func(r *rig) { r.settle(carol, true); r.wait(keyLife / 2) }, false},
		"old age":            {func(r *rig) { r.settle(carol, true); r.wait(keyLife - holdTime) }, true},
	} {
		t.Run(name, func(t *testing.T) {
			r := sourceRig(t, bob, carol)
			r.noFloods = true
			before := *r.copyFor(bob, "before").Key
			c.event(r)
			expect(r, "changed", *r.copyFor(bob, "after").Key != before, c.changes)
		})
	}
}

func TestTheKeyGoesAlongWheneverAMemberMayLackIt(t *testing.T) {
	for name, event := range map[string]func(*rig){
		"a lost copy":   func(r *rig) { r.send(radio, "lost"); r.settle(bob, false) },
		"a new session": func(r *rig) { r.table.PeerReady(r.now, bob.Certificate.ID) },
		"a new report":  func(r *rig) { r.tell(bob, true, 0) },
		"a new key":     func(r *rig) { r.tell(carol, false, 0) },
	} {
		t.Run(name, func(t *testing.T) {
			r := sourceRig(t, bob, carol)
			expect(r, "known before", r.copyFor(bob, "before").KeyKnown, true)
			event(r)
			expect(r, "known after", r.copyFor(bob, "after").KeyKnown, false)
		})
	}
}

func TestCopiesOrAFlood(t *testing.T) {
	for name, c := range map[string]struct {
		event          func(*rig)
		floods, copies int
	}{
		"enough members":        {func(*rig) {}, 1, 0},
		"too few":               {func(r *rig) { r.tell(dave, false, 0) }, 0, 2},
		"too few, though cheap": {func(r *rig) { r.tell(dave, false, 0); r.broadcastCost = 0.5 }, 0, 2},
		"costly broadcasts":     {func(r *rig) { r.broadcastCost = 2 }, 0, 3},
		"no allowance":          {func(r *rig) { r.noFloods = true }, 0, 3},
		"one may lack the key":  {func(r *rig) { r.hear(bob, floodedReport(true)) }, 1, 1},
		"a check is due":        {func(r *rig) { r.wait(checkGap) }, 1, 3},
	} {
		t.Run(name, func(t *testing.T) {
			r := sourceRig(t, bob, carol, dave)
			c.event(r)
			r.send(radio, "hello")
			r.wait(time.Second)
			copies := slices.Concat(r.received(bob), r.received(carol), r.received(dave))
			expect(r, "floods and copies", []int{len(r.floods), len(copies)}, []int{c.floods, c.copies})
		})
	}
}

func TestANewMemberGetsWhatIsHeldSinceItJoined(t *testing.T) {
	for age, want := range map[time.Duration][]string{
		0: nil, time.Second - transit: {"1 s ago"}, 4 * time.Second: {"3 s ago", "1 s ago"}, time.Minute: {"7 s ago", "5 s ago", "3 s ago", "1 s ago"},
	} {
		r := newRig(t, alice)
		for ago := 9; ago > 0; ago-- {
			if ago%2 == 1 {
				r.send(radio, fmt.Sprint(ago, " s ago"))
			}
			r.wait(time.Second)
		}
		r.tell(bob, true, age)
		r.wait(announceWithin)
		expect(r, "caught up", r.received(bob), want)
	}
}

func TestPacketsWaitForASessionAndComeInOrder(t *testing.T) {
	r := sourceRig(t, bob)
	r.noSession[bob.Certificate.ID] = true
	r.send(radio, "one")
	r.wait(2 * connectGap)
	expect(r, "handshakes", r.connects, 3)
	expect(r, "without a session", r.received(bob), nil)
	clear(r.noSession)
	r.send(radio, "two")
	r.wait(holdTime)
	expect(r, "with one", r.received(bob), []string{"one", "two"})
}

func TestOnlyTheNewestPacketsAreHeld(t *testing.T) {
	r := newRig(t, alice)
	r.send(radio, "oldest")
	for range maxHeldEach {
		r.send(radio, "newer")
	}
	r.tell(bob, true, time.Minute)
	r.wait(announceWithin)
	expect(r, "caught up", r.received(bob), slices.Repeat([]string{"newer"}, maxHeldEach))
}

func TestAMemberThatRejoinsGetsNothingTwice(t *testing.T) {
	r := sourceRig(t, bob)
	r.copyFor(bob, "had")
	r.tell(bob, false, 0)
	r.send(radio, "missed")
	r.tell(bob, true, time.Minute)
	r.wait(announceWithin)
	expect(r, "caught up", r.received(bob), []string{"missed"})
}

func TestASilentMemberIsDroppedAndSoughtAgain(t *testing.T) {
	r := sourceRig(t, bob, carol)
	r.wait(time.Minute) // silence counts only while it is owed a packet
	r.stream(silenceLimit)
	expect(r, "members within the limit", r.members(), []string{"bob", "carol"})
	r.announcements = nil
	r.stream(20 * time.Second)
	expect(r, "members", r.members(), []string{"bob"})
	expect(r, "gaps between queries", r.gaps(), []int{1, 2, 4, 4, 4, 4})
}

func TestABroadcastIsFloodedAndOpensOnlyAsItsSources(t *testing.T) {
	r, other, everybody := newRig(t, alice), newRig(t, bob), netip.MustParseAddr("10.77.255.255")
	r.send(everybody, "hello")
	r.send(netip.MustParseAddr("224.0.0.2"), "for routers")
	r.table.HandlePacket(r.now, ipPacket(address(carol), everybody, "not this node's"))
	r.noFloods = true
	r.send(everybody, "too much")
	drops := &r.counters.Drops
	expect(r, "drops", []uint64{drops[tally.NotUnicast], drops[tally.WrongAddress], drops[tally.BroadcastLimit]}, []uint64{1, 1, 1})
	for _, flood := range r.floods {
		other.hear(carol, flood)
		other.hear(alice, flood)
	}
	expect(r, "delivered", other.delivered, []string{"hello"})
}

func TestAQueryWaitsForItsTurnAndAReportDoesNot(t *testing.T) {
	r := newRig(t, alice)
	r.turnAt = r.now.Add(5 * time.Second)
	r.join(video)
	r.send(radio, "hello")
	kinds := func(d time.Duration) (all []wire.PayloadKind) {
		r.announcements = nil
		r.wait(d)
		for _, a := range r.announcements {
			all = append(all, wire.PayloadKind(a.payload[0]))
		}
		return all
	}
	expect(r, "before the turn", kinds(5*time.Second-1), []wire.PayloadKind{wire.PayloadReport, wire.PayloadReport})
	expect(r, "at the turn", kinds(retryGap), []wire.PayloadKind{wire.PayloadQuery})
}
