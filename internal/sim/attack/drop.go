package attack

import (
	"time"

	"castor/internal/sim/dice"
	"castor/internal/sim/medium"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol"
	"castor/internal/wire"
)

// dropper makes a member drop the unicast data that a rule picks by its size. As
// in the report it relays broadcasts, which is how it gets onto routes. Under
// another protocol than Castor it drops whole frames, and sees their size.
func (a *Attackers) dropper(member int, drops func(size int) bool) {
	host := a.Hosts[member]
	if a.runsCastor() {
		a.infiltrate(host).onPKT = func(p *arrival) bool {
			return p.broadcast || !drops(len(p.Payload)) || a.drop()
		}
		return
	}
	host.Admit = func(frame []byte) bool {
		return !a.active() || !a.Protocol.IsData(frame) || !drops(len(frame)) || a.drop()
	}
}

// luringDropper is a dropper that wins as many routes as it can by its timing.
func (a *Attackers) luringDropper(member int, drops func(size int) bool) {
	lure(a.Hosts[member])
	a.dropper(member, drops)
}

// liars are blackholes that falsify routing state, under a protocol that lets them.
func (a *Attackers) liars(members []int) {
	lies := &protocol.Lies{FakeLinks: a.plan.Liar.FakeLinks}
	for _, member := range members {
		lies.Colluders = append(lies.Colluders, a.Hosts[member].Address)
		a.Hosts[member].Lies = lies
		a.luringDropper(member, always)
	}
}

// drop counts a drop, and is the verdict not to pass.
func (a *Attackers) drop() (pass bool) {
	a.Deeds["dropped"]++
	return false
}

func always(int) bool { return true }

func (a *Attackers) blackhole(member int) { a.dropper(member, always) }

// falseTrail is a blackhole that draws scouts to itself, and is too patient to be noticed.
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
	radio := a.Hosts[member].Station
	radio.Rushing, radio.RushSlots = true, a.rushers%(mostSlots+1)
	a.rushers++
}

func (a *Attackers) rushing(member int) {
	a.rush(member)
	a.luringDropper(member, always)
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
					a.Loop.After(latency, func() { host.HandleFrame(network.CablePort, frame) })
				}
			}
		}
	}
}
