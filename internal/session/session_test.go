package session

import (
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/sender"
)

func TestTheInitiatorRenewsFirst(t *testing.T) {
	r := connectedRig(t)
	for _, step := range []struct {
		after time.Duration
		inits []int
	}{{renewAfter - 1, []int{0, 0}}, {1, []int{1, 0}}, {renewLag, []int{2, 1}}} {
		r.wait(step.after)
		r.b.accept(r.a.data(r.b, "hello"))
		r.a.accept(r.b.data(r.a, "hi"))
		expect(r, "inits of a and b", []int{len(r.a.outbox), len(r.b.outbox)}, step.inits)
	}
}

func TestRenewalLosesNoPacketInFlight(t *testing.T) {
	r := connectedRig(t)
	r.wait(renewAfter)
	old := r.a.data(r.b, "old")
	renewal := r.a.next()
	r.b.accept(renewal)
	r.a.accept(r.b.next())
	expect(r, "the old packet may be retransmitted", old.parcel.Retransmittable(r.now), true)
	r.b.accept(old)
	expect(r, "a's session", r.a.data(r.b, "new").session(), renewal.session())
	expect(r, "b's session", r.b.data(r.a, "new").session(), renewal.session())
	expect(r, "delivered", r.b.delivered, []string{"old"})
}

func TestMuchUsedKeysAreRenewedAndThenGivenUp(t *testing.T) {
	r := connectedRig(t)
	r.wait(InitiationGap)
	r.a.peer(r.b).current.sent = maxCount - 1
	expect(r, "ready for the last packet", r.a.readyFor(r.b), true)
	r.b.accept(r.a.data(r.b, "last"))
	expect(r, "inits", len(r.a.outbox), 1)
	expect(r, "ready for another", r.a.readyFor(r.b), false)
}

func TestUnusedKeysExpireAndThenThePeerIsForgotten(t *testing.T) {
	r := connectedRig(t)
	late := r.a.data(r.b, "late")
	r.wait(maxAge - 1)
	expect(r, "state", r.b.states(), []State{Established})
	r.wait(1)
	expect(r, "state", r.b.states(), []State{Idle})
	r.b.mustDrop(late, tally.NoSession)
	r.wait(sweepPeriod)
	expect(r, "sessions kept", len(r.b.peer(r.a).sessions), 0)

	r.wait(sender.IdleLife - maxAge)
	expect(r, "peers, flows closed and removals", []int{len(r.b.states()), r.b.closed, r.b.removed}, []int{0, 1, 1})
}

func TestExpelRemovesOnlyABlockedPeer(t *testing.T) {
	r := connectedRig(t)
	r.a.Expel()
	expect(r, "ready", r.a.readyFor(r.b), true)
	r.a.blocklist.Add(r.b.certificate().ID)
	r.a.Expel()
	expect(r, "events", r.a.reported, []tally.EventKind{tally.PeerUp, tally.PeerLost})
	r.a.mustDrop(r.b.data(r.a, "hello"), tally.NoSession)
}

func TestWhichSessionIsGivenUp(t *testing.T) {
	// Oldest first: * is in use, c is confirmed, u is unconfirmed, and s is unconfirmed and stale.
	for sessions, want := range map[string]int{"ccc*": 0, "*ccc": 1, "ucc*": 1, "c*uu": 2, "*uuu": 1, "uuuu": 0, "c*us": 3, "cc*s": 3} {
		var p Peer
		for i, kind := range sessions {
			p.add(&session{confirmed: kind == 'c' || kind == '*', stale: kind == 's'})
			if kind == '*' {
				p.current = p.sessions[i]
			}
		}
		victim := p.sessions[want]
		if p.add(new(session)); !victim.dropped(&p) || len(p.sessions) != maxSessions {
			t.Errorf("%s: number %d was not given up", sessions, want)
		}
	}
}

func TestUnconfirmedInitsCannotPushOutTheSessionInUse(t *testing.T) {
	r := connectedRig(t)
	for range 2 * maxSessions {
		r.wait(time.Millisecond)
		r.b.accept(r.boot("a", 0).initiation(r.b))
	}
	r.b.accept(r.a.data(r.b, "hello"))
	r.a.accept(r.b.data(r.a, "hi"))
	expect(r, "sessions", len(r.b.peer(r.a).sessions), maxSessions)
}
