package attack

import (
	"time"

	"castor/internal/sim/dice"
	"castor/internal/wire"
)

// delayStep is small enough that a timeout which follows round trips keeps up.
const delayStep = 25 * time.Millisecond

// delay holds each PKT of a flow a little longer than the one before.
func (a *Attackers) delay(member int) {
	held := map[wire.FlowID]time.Duration{}
	a.holder(member, func(flow wire.FlowID) time.Duration {
		held[flow] = min(held[flow]+delayStep, a.plan.Delay.By.Duration)
		return held[flow]
	})
}

func (a *Attackers) reorder(member int) {
	a.holder(member, func(wire.FlowID) time.Duration { return dice.Within(a.random, a.plan.Reorder.By.Duration) })
}

// holder is prompt with broadcasts, and slow with the unicasts that they attract.
func (a *Attackers) holder(member int, hold func(wire.FlowID) time.Duration) {
	in := a.infiltrateToLure(a.Hosts[member])
	in.onPKT = func(p *arrival) bool {
		if !p.broadcast {
			a.Deeds["delayed"]++
			a.Loop.After(hold(p.Flow), func() { in.feed(p) })
		}
		return p.broadcast
	}
}
