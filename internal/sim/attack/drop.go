package attack

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/medium"
	"castor/internal/sim/protocol"
	"castor/internal/sim/scenario"
	"castor/internal/wire"
)

// dropper makes a member drop the unicast data that a rule picks by its size. As
// in the report it relays broadcasts, which is how it gets onto routes. Under
// another protocol than Castor it drops whole frames, and sees their size.
func (a *Attackers) dropper(member int, drops func(size int) bool) {
	a.informedDropper(member, scenario.Blackhole{}, drops)
}

// informedDropper is a dropper that may know Castor's rules.
func (a *Attackers) informedDropper(member int, knows scenario.Blackhole, drops func(size int) bool) {
	host := a.Hosts[member]
	if !a.runsCastor() {
		host.Admit = func(frame []byte) bool {
			return !a.active() || !a.Protocol.IsData(frame) || !drops(len(frame)) || a.drop()
		}
		return
	}
	var passes wire.Flags
	if knows.PassProbes {
		passes |= wire.Scout | wire.Flood
	}
	if knows.UnicastFloods {
		passes |= wire.Flood // or it would swallow those of its accomplices
	}
	in := a.infiltrate(host)
	in.unicastsFloods = knows.UnicastFloods
	in.onPKT = func(p *arrival) bool {
		return p.broadcast || p.Flags&passes != 0 || !drops(len(p.Payload)) || a.drop()
	}
}

// luringDropper is a dropper that wins as many routes as it can by its timing.
func (a *Attackers) luringDropper(member int, drops func(size int) bool) {
	lure(a.Hosts[member])
	a.dropper(member, drops)
}

// lying has attackers make the most attractive claims from the attack's start, unless the scenario says not to.
func (a *Attackers) lying(install func(members []int)) func([]int) {
	return func(members []int) {
		if a.plan.Lie {
			a.agreeOnLies(members, a.start)
		}
		install(members)
	}
}

// liars are blackholes that lie from when they are switched on, and win routes by their timing too.
func (a *Attackers) liars(members []int) {
	a.agreeOnLies(members, 0)
	for _, member := range members {
		a.luringDropper(member, always)
	}
}

func (a *Attackers) agreeOnLies(members []int, from mono.Time) {
	lies := &protocol.Lies{From: from, FakeLinks: a.plan.Liar.FakeLinks, Forge: a.plan.Liar.Forge}
	for _, member := range members {
		lies.Colluders = append(lies.Colluders, a.Hosts[member].Address)
		a.Hosts[member].Lies = lies
	}
}

// drop counts a drop, and is the verdict not to pass.
func (a *Attackers) drop() (pass bool) {
	a.Deeds["dropped"]++
	return false
}

func always(int) bool { return true }

func (a *Attackers) blackhole(member int) { a.informedDropper(member, a.plan.Blackhole, always) }

// falseTrail is a blackhole that claims from the start to be near every destination, and is too patient to be noticed.
func (a *Attackers) falseTrail(member int) {
	in := a.infiltrate(a.Hosts[member])
	in.feignsNearness = true
	in.onPKT = func(p *arrival) bool { return p.broadcast || a.drop() }
}

func (a *Attackers) grayhole(member int) {
	a.dropper(member, func(int) bool { return a.random.Float64() < a.plan.Grayhole.Drop })
}

// onOff members keep their own time, so that one is on when a route flees another.
func (a *Attackers) onOff(member int) {
	on, cycle := a.plan.OnOff.On.Duration, a.plan.OnOff.On.Duration+a.plan.OnOff.Off.Duration
	phase := dice.Within(a.random, cycle)
	a.luringDropper(member, func(int) bool { return (a.Loop.Now().Sub(a.start)+phase)%cycle < on })
}

func (a *Attackers) sizeDrop(member int) {
	a.luringDropper(member, func(size int) bool { return size > a.plan.SizeDrop.Above })
}

// rush makes a member's radio all but skip its backoff. Members wait different
// numbers of slots, or those in range of each other would always collide.
func (a *Attackers) rush(member int) {
	const mostSlots = 3
	for _, radio := range a.Hosts[member].Radios {
		radio.Rush(a.rushers % (mostSlots + 1))
	}
	a.rushers++
}

func (a *Attackers) rushing(member int) {
	a.rush(member)
	lure(a.Hosts[member])
	a.informedDropper(member, a.plan.Rushing, always)
}

func (a *Attackers) ackDrop(member int) {
	in, unicast := a.infiltrateToLure(a.Hosts[member]), map[wire.Ref]bool{}
	in.onPKT = func(p *arrival) bool {
		unicast[p.Ref] = unicast[p.Ref] || !p.broadcast
		return true
	}
	in.onACK = func(ack wire.ACK) bool { return !unicast[ack.Ref] || a.drop() }
}

// tunnel joins blackholes by a private network, on which they are true
// neighbours. Whatever one hears, all the others send on a moment later.
func (a *Attackers) tunnel(members []int) {
	const latency = 10 * time.Microsecond
	for _, member := range members {
		a.luringDropper(member, always)
		a.Hosts[member].Cable = func(frame []byte) {
			a.Deeds["tunnelled"]++
			frame = append([]byte(nil), frame...)
			for _, other := range members {
				if host := a.Hosts[other]; other != member && (medium.IsBroadcast(frame) || medium.Destination(frame) == host.MAC) {
					a.Loop.After(latency, func() { host.HandleFrame(protocol.Cable, frame) })
				}
			}
		}
	}
}
