package attack

import (
	"slices"
	"time"

	"castor/internal/sim/dice"
	"castor/internal/wire"
)

// replaySpread keeps members that replay one flood from colliding.
const replaySpread = 4 * time.Millisecond

// recordings hold each signer's newest flood that is old enough to replay. A
// node that missed it has nothing newer to tell it from a current one.
type recordings []wire.PKT

func (r *recordings) put(p wire.PKT) {
	if i := slices.IndexFunc(*r, func(old wire.PKT) bool { return old.Header.Source == p.Header.Source }); i >= 0 {
		(*r)[i] = p
	} else {
		*r = append(*r, p)
	}
}

// floodReplay has blackholes pose as the way to a flood's signer. They record from
// when they are switched on, and acknowledge a replay if they know its secret.
func (a *Attackers) floodReplay(members []int) {
	var ring []*insider
	var old recordings
	plan, known, seen := a.plan.FloodReplay, newArchive(), map[wire.Ref]bool{}
	record := func(p wire.PKT) {
		if p.Flags&wire.Flood == 0 || !firstTime(seen, p.Ref) {
			return
		}
		a.Loop.After(plan.Age.Duration, func() { old.put(p) })
		if plan.AtOnce && a.active() {
			// Far from the signer this copy comes before the true one, and no stamp shows it up.
			for _, in := range ring {
				a.Loop.After(dice.Within(a.random, replaySpread), func() { in.replayFlood(&p, "replayed_at_once") })
			}
		}
	}
	for _, member := range members {
		in := a.infiltrateToLure(a.Hosts[member])
		ring = append(ring, in)
		in.eavesdrop(record, func(ack wire.ACK) {
			if seen[ack.Ref] {
				known.secrets[ack.Ref] = ack.Secret
			}
		})
		in.onPKT = func(p *arrival) bool { return !known.answer(in, p) && (p.broadcast || a.drop()) }
		a.whileRoom(in.host, plan.Rate, func() {
			if len(old) > 0 {
				in.replayFlood(&old[a.random.IntN(len(old))], "replayed")
			}
		})
	}
}

func (in *insider) replayFlood(p *wire.PKT, deed string) {
	in.Deeds[deed]++
	in.say(nil, encode(p))
}
