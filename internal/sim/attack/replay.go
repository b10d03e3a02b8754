package attack

import (
	"castor/internal/wire"
)

// ring is a set of blackholes that record PKTs and ACKs, and acknowledge every
// PKT whose secret any of them knows. They replay a PKT only once it has been
// acknowledged: to do so sooner would help to deliver it.
type ring struct {
	*archive
	members []*insider
}

// newRing calls caught for each member that has overheard a PKT, as soon as any
// has overheard its ACK.
func (a *Attackers) newRing(members []int, caught func(r *ring, by *insider, p wire.PKT, ack wire.ACK)) {
	type witness struct {
		member *insider
		pkt    wire.PKT
	}
	r, waiting := &ring{archive: newArchive()}, map[wire.Ref][]witness{}
	for _, member := range members {
		in, seen := a.infiltrateToLure(a.Hosts[member]), map[wire.Ref]bool{}
		r.members = append(r.members, in)
		in.eavesdrop(func(p wire.PKT) {
			p = r.weaponize(p)
			if _, known := r.secrets[p.Ref]; !known && firstTime(seen, p.Ref) {
				waiting[p.Ref] = append(waiting[p.Ref], witness{in, p})
			}
		}, func(ack wire.ACK) {
			r.secrets[ack.Ref] = ack.Secret
			for _, w := range waiting[ack.Ref] {
				caught(r, w.member, w.pkt, ack)
			}
			delete(waiting, ack.Ref)
		})
		in.onPKT = func(p *arrival) bool { return !r.answer(in, p) && (p.broadcast || a.drop()) }
	}
}

func (in *insider) replay(m wire.Message) {
	if in.active() {
		in.Deeds["replayed"]++
		in.say(nil, m)
	}
}

// stolenCredit repeats each overheard ACK, without backoff, wherever its PKT was
// heard. It gets there before the honest relays can bring it.
func (a *Attackers) stolenCredit(members []int) {
	for _, member := range members {
		a.rush(member)
	}
	a.newRing(members, func(_ *ring, by *insider, _ wire.PKT, ack wire.ACK) { by.replay(ack.Append(nil)) })
}

// earlyReplay repeats a PKT and its ACK while relays still remember them: where
// they were first caught, and at another member's place.
func (a *Attackers) earlyReplay(members []int) {
	seen := map[wire.Ref]bool{}
	a.newRing(members, func(r *ring, by *insider, p wire.PKT, ack wire.ACK) {
		if firstTime(seen, p.Ref) {
			for _, in := range []*insider{by, r.members[a.random.IntN(len(r.members))]} {
				in.replay(encode(&p))
				in.replay(ack.Append(nil))
			}
		}
	})
}

// lateReplay repeats a PKT after relays have forgotten it. When they pass it on,
// the ring is first with the ACK.
func (a *Attackers) lateReplay(members []int) {
	a.newRing(members, func(_ *ring, by *insider, p wire.PKT, _ wire.ACK) {
		a.Loop.After(a.plan.LateReplay.By.Duration, func() { by.replay(encode(&p)) })
	})
}

// reenact has one member play each flow's source, all the time, and the others
// its destination. The honest nodes between them learn routes to a blackhole.
func (a *Attackers) reenact(members []int) {
	seen := map[wire.Ref]bool{}
	a.newRing(members, func(r *ring, _ *insider, p wire.PKT, _ wire.ACK) {
		if firstTime(seen, p.Ref) {
			r.members[int(p.Flow[0])%len(r.members)].replay(encode(&p))
		}
	})
}
