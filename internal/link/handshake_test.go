package link

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestAnotherSecretGetsNoAnswerAndNoState(t *testing.T) {
	x := newAir(t)
	a, outsider := x.join(ours), x.join(theirs)
	x.run(3 * time.Second)
	for _, m := range []*member{a, outsider} {
		answered := slices.ContainsFunc(m.sent, func(frame []byte) bool { return kindOf(frame) != wire.KindTagged })
		if answered || len(m.All()) > 0 || !slices.Equal(m.refusals(), []Refusal{OtherMesh}) {
			t.Errorf("answered is %v, with %d neighbours and refusals %v", answered, len(m.All()), m.refusals())
		}
	}
}

func TestTheAdmissionKeyAloneMakesNoNeighbor(t *testing.T) {
	for name, disguise := range map[string]func(impostor, victim *member){
		"another authority's certificate": func(*member, *member) {},
		"a member's certificate": func(impostor, victim *member) {
			impostor.credentials.Certificate = victim.credentials.Certificate
		},
		"a member's station": func(impostor, victim *member) {
			own, _ := ours.Enroll(impostor.credentials.Key, identity.Claims{Name: "impostor"})
			own.Certificate.ID = victim.credentials.Certificate.ID
			impostor.credentials = own
		},
	} {
		t.Run(name, func(t *testing.T) {
			x := newAir(t)
			a, impostor, victim := x.join(ours), x.join(theirs), x.join(ours)
			x.members = x.members[:2]
			impostor.credentials.Mesh = ours.Mesh
			disguise(impostor, victim)
			impostor.restart()
			x.run(3 * time.Second)
			if len(a.All()) > 0 || !slices.Equal(a.refusals(), []Refusal{BadCertificate}) {
				t.Errorf("%d neighbours, refusals %v", len(a.All()), a.refusals())
			}
		})
	}
}

func TestAOneWayLinkMakesNoNeighbor(t *testing.T) {
	x := newAir(t)
	a, deaf := x.join(ours), x.join(ours)
	x.lose = func(_, to *member, _ []byte) bool { return to == deaf }
	x.run(10 * time.Second)
	if len(a.All())+len(deaf.All()) > 0 || !slices.Equal(a.refusals(), []Refusal{NoAnswer}) {
		t.Errorf("%d neighbours, refusals %v", len(a.All())+len(deaf.All()), a.refusals())
	}
}

func TestALinkThatTurnsOneWayEndsOnBothSides(t *testing.T) {
	x, a, deaf := pair(t)
	link := a.linkTo(deaf)
	x.lose = func(_, to *member, _ []byte) bool { return to == deaf }
	x.run(40 * time.Second)
	if !link.Gone() || link.Usable(x.now) || len(deaf.All())+len(a.byIndex)+len(a.byID) > 0 {
		t.Error("something of the link is left")
	}
}

func TestAnyHandshakeFrameMayBeLostOrAltered(t *testing.T) {
	for _, kind := range []wire.Kind{wire.KindOpen, wire.KindReply, wire.KindFinish, wire.KindControl} {
		for _, altered := range []bool{false, true} {
			x := newAir(t)
			a, b := x.join(ours), x.join(ours)
			spoiled := 0
			x.lose = func(from, to *member, frame []byte) bool {
				if kindOf(frame) != kind || spoiled == 2 {
					return false
				}
				if spoiled++; altered {
					frame[len(frame)-wire.TagSize-1] ^= 1
					to.inject(from.retag(frame))
				}
				return true
			}
			x.run(6 * time.Second)
			if spoiled == 0 || !linked(a, b) || len(a.byIndex) != 1 || len(b.byIndex) != 1 {
				t.Fatalf("kind %d, altered %v: no clean link", kind, altered)
			}
			if b.inject(a.unicast(b, message(9, 1))[0]); len(b.received) != 1 {
				t.Errorf("kind %d, altered %v: the keys differ", kind, altered)
			}
		}
	}
}

func TestARecordedHandshakeChangesNothing(t *testing.T) {
	// At first one open is still new: the one that lost when both started at once.
	for age, fresh := range map[time.Duration]int{0: 1, time.Minute: 0} {
		x, a, b := pair(t)
		recording := slices.Concat(a.sent, b.sent)
		x.run(age)
		for _, frame := range slices.Repeat(recording, 3) {
			x.carry(flight{frame: frame})
		}
		x.run(time.Second)
		if n := a.counters.LinkHandshakes + b.counters.LinkHandshakes; n != 2 || a.handshakes.Len()+b.handshakes.Len() > fresh || !linked(a, b) {
			t.Errorf("after %v: %d handshakes ended and %d began", age, n, a.handshakes.Len()+b.handshakes.Len())
		}
	}
}

func TestRecordedBeaconsCannotKeepMembersApart(t *testing.T) {
	x, a, b := pair(t)
	oldA, oldB := a.sent[0], b.sent[0]
	a.restart()
	b.restart()
	for range time.Second / tick {
		a.inject(oldB)
		b.inject(oldA)
		x.run(tick)
	}
	if !linked(a, b) {
		t.Error("no link")
	}
}

func TestARecordedOpenIsCorrectedOnce(t *testing.T) {
	x, a, b := pair(t)
	open := a.sent[slices.IndexFunc(a.sent, func(frame []byte) bool { return kindOf(frame) == wire.KindOpen })]
	b.restart()
	b.advance()
	answers := b.withhold(func() {
		for range 100 {
			b.HandleFrame(x.now, 0, bytes.Clone(open))
		}
	})
	if len(answers) != 1 || len(answers[0]) > len(open) || b.handshakes.Len() > 0 {
		t.Errorf("%d answers and %d handshakes", len(answers), b.handshakes.Len())
	}
}

func TestARestartedNeighborIsRekeyedAndItsOldFramesAreVoid(t *testing.T) {
	x, a, b := pair(t)
	link, old := a.linkTo(b), append(b.unicast(a, message(9, 1)), b.broadcast(message(9, 2)))
	b.restart()
	x.run(time.Second)
	for _, frame := range append(old, b.unicast(a, message(9, 3))...) {
		a.inject(frame)
	}
	if a.linkTo(b) != link || len(a.received) != 1 || !bytes.Equal(a.received[0], message(9, 3)) {
		t.Errorf("received %x", a.received)
	}
}

func TestBeaconsOfMadeUpStationsLeaveRoomForANewcomer(t *testing.T) {
	x, a, b := pair(t)
	beacon := b.broadcast(nil)
	for i := range 10 * maxHandshakes {
		beacon[wire.FrameHeaderSize], beacon[wire.FrameHeaderSize+1] = byte(i>>8), byte(i)
		a.inject(b.retag(beacon))
	}
	pending, newcomer := a.handshakes.Len(), x.join(ours)
	x.lose = func(_, to *member, _ []byte) bool { return to == b }
	x.flying = append(x.flying, flight{a, a.broadcast(nil)})
	x.run(2 * tick)
	if pending != maxOpening || a.counters.Drops[tally.OverBudget] == 0 || !linked(a, newcomer) {
		t.Errorf("%d handshakes were pending, and linked is %v", pending, linked(a, newcomer))
	}
}

func TestABeaconFromAFormerAddressCannotKeepAMemberOut(t *testing.T) {
	for _, swap := range []bool{false, true} { // so that either has the lower station
		x, a, b := pair(t)
		if swap {
			a, b = b, a
		}
		old := b.sent[0]
		b.mac[1]++
		a.restart()
		b.restart()
		for range time.Second / tick {
			a.inject(old)
			x.run(tick)
		}
		if !linked(a, b) {
			t.Errorf("no link with swap %v", swap)
		}
	}
}
