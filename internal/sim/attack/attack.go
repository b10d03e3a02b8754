// Package attack turns some of a simulated mesh's nodes hostile. Members run the
// honest core, with the attack between its link layer and its router. The
// wormhole, the jammers and the stranger work on the radio alone.
package attack

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/medium"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/scenario"
)

// Attackers are all the attackers of one run.
type Attackers struct {
	// Deeds counts what they did, by name.
	Deeds map[string]uint64

	*network.Network
	plan    *scenario.Attacks
	flows   []scenario.Flow
	start   mono.Time
	random  *rand.Rand
	hostile []bool
	// accomplices holds the attackers' MAC addresses.
	accomplices map[medium.Address]bool
	// handles is nil until one of them eavesdrops.
	handles handles
	// jammers silence all who sense them. noisy radios harm those in their range.
	jammers, noisy []int
	rushers        int
}

// Install sets up the scenario's attackers, before the network runs.
func Install(n *network.Network, cast scenario.Cast) (*Attackers, error) {
	plan := &n.Scenario.Attack
	a := &Attackers{
		Deeds: map[string]uint64{}, Network: n, plan: plan, flows: cast.Flows, start: n.At(plan.Start.Duration),
		random: n.Seed.Rand("attack", 0), hostile: make([]bool, n.Scenario.Nodes), accomplices: map[medium.Address]bool{},
	}
	n.Usable = a.usable
	if plan.Wormhole.Exits > 0 {
		a.wormhole()
	}
	attacks := a.generalAttacks()
	if a.runsCastor() {
		maps.Copy(attacks, a.castorAttacks())
	} else {
		a.withdrawInformed(attacks)
	}
	if a.runsPublished() {
		attacks[&plan.Flood.Group] = each(a.floodAsPublished)
	}
	for _, group := range plan.Groups() {
		members := cast.Members[group.Group]
		if len(members) == 0 {
			continue
		}
		for _, member := range members {
			a.hostile[member] = a.hostile[member] || group.Group != &plan.Restart
			a.accomplices[a.Hosts[member].MAC] = a.hostile[member]
		}
		install := attacks[group.Group]
		if install == nil {
			return nil, fmt.Errorf("attack.%s works on Castor's messages, which this protocol lacks: choose another", group.Name)
		}
		install(members)
	}
	return a, nil
}

// generalAttacks are those that work on any protocol.
func (a *Attackers) generalAttacks() map[*scenario.Group]func(members []int) {
	p := a.plan
	return map[*scenario.Group]func([]int){
		&p.Blackhole.Group: a.lying(each(a.blackhole)),
		&p.Grayhole.Group:  each(a.grayhole),
		&p.OnOff.Group:     each(a.onOff),
		&p.SizeDrop.Group:  each(a.sizeDrop),
		&p.Rushing.Group:   each(a.rushing),
		&p.Tunnel:          a.tunnel,
		&p.Liar.Group:      a.liars,
		&p.Scan.Group:      each(a.scan),
		&p.Jammer:          each(a.jammer),
		&p.SelectiveJammer: each(a.selectiveJammer),
		&p.Restart:         each(a.restart),
	}
}

// castorAttacks are those that read or write Castor's messages.
func (a *Attackers) castorAttacks() map[*scenario.Group]func(members []int) {
	p := a.plan
	return map[*scenario.Group]func([]int){
		// A lie to a rival leads nowhere, and would make a grayhole drop everything.
		&p.Grayhole.Group:   a.lying(each(a.grayhole)),
		&p.ACKDrop:          each(a.ackDrop),
		&p.FalseTrail:       each(a.falseTrail),
		&p.Sybil.Group:      each(a.sybil),
		&p.StolenCredit:     a.stolenCredit,
		&p.Delay.Group:      each(a.delay),
		&p.Reorder.Group:    each(a.reorder),
		&p.Decoy.Group:      a.decoy,
		&p.Tamper.Group:     a.tamper,
		&p.PayloadSwap:      each(a.payloadSwap),
		&p.EarlyReplay:      a.earlyReplay,
		&p.LateReplay.Group: a.lateReplay,
		&p.Reenact:          a.reenact,
		&p.Flood.Group:      each(a.flood),
		&p.AckedFlood.Group: a.ackedFlood,
		&p.Forge.Group:      each(a.forge),
		&p.Stranger.Group:   a.stranger,

		&p.TrustAbuse.Group:  each(a.trustAbuse),
		&p.FloodReplay.Group: a.floodReplay,
		&p.Loop:              a.loop,
	}
}

// withdrawInformed takes out the blackholes that are told to use Castor's rules.
func (a *Attackers) withdrawInformed(attacks map[*scenario.Group]func(members []int)) {
	for _, kind := range []*scenario.Blackhole{&a.plan.Blackhole, &a.plan.Rushing} {
		if kind.PassProbes || kind.UnicastFloods {
			delete(attacks, &kind.Group)
		}
	}
}

func (a *Attackers) runsCastor() bool {
	_, is := a.Protocol.(castor.Protocol)
	return is
}

func each(install func(member int)) func([]int) {
	return func(members []int) {
		for _, member := range members {
			install(member)
		}
	}
}

func (a *Attackers) restart(member int) {
	a.Loop.At(a.start, func() {
		a.Deeds["restarted"]++
		a.Hosts[member].Boot()
	})
}

func (a *Attackers) active() bool { return a.Loop.Now() >= a.start }

// repeat acts so many times a second, from the attack's start.
func (a *Attackers) repeat(rate float64, act func()) {
	period := time.Duration(float64(time.Second) / rate)
	a.Loop.Every(a.start.Add(dice.Within(a.random, period)), period, act)
}

// whileRoom is repeat for a radio that may be asked for more than the air can
// carry. It leaves room in the queue for the attacker's beacons and handshakes.
func (a *Attackers) whileRoom(host *network.Host, rate float64, act func()) {
	a.repeat(rate, func() {
		if host.Backlog() <= a.Scenario.Radio.Queue/8 {
			act()
		}
	})
}

// Honest reports whether a node never attacks.
func (a *Attackers) Honest(node int) bool { return !a.hostile[node] }

// usable reports whether a node is honest and not now silenced by a jammer.
func (a *Attackers) usable(node int) bool { return a.Honest(node) && !a.jammed(node) }

// Exposed reports whether a node is now in range of a jammer or a flooder.
func (a *Attackers) Exposed(node int) bool {
	for _, radio := range a.noisy {
		if a.active() && a.Hears(node, radio) {
			return true
		}
	}
	return a.jammed(node)
}

func (a *Attackers) jammed(node int) bool {
	for _, jammer := range a.jammers {
		if a.active() && a.Senses(node, jammer) {
			return true
		}
	}
	return false
}
