package attack

import (
	"time"

	"castor/internal/sim/medium"
)

// jammer sends noise without a pause. Whoever senses it can never send.
func (a *Attackers) jammer(member int) {
	const burst = 100 * time.Millisecond
	a.Hosts[member].Protocol = nil
	a.jammers = append(a.jammers, member)
	a.Loop.Every(a.start, burst, func() {
		a.Deeds["noise_bursts"]++
		for _, air := range a.Engine.Airs() {
			air.Jam(member, burst+1)
		}
	})
}

// selectiveJammer reads the header of each frame in its range and drowns the
// rest if it is unicast data. Beacons, floods and ACKs pass, so routes lead in.
func (a *Attackers) selectiveJammer(member int) {
	a.Hosts[member].Protocol = nil
	a.noisy = append(a.noisy, member)
	for _, air := range a.Engine.Airs() {
		air.Watch(func(sent medium.Transmission) {
			if a.active() && sent.Frame != nil && a.Protocol.IsData(sent.Frame) && a.Hears(member, sent.From) {
				a.Deeds["noise_bursts"]++
				air.Jam(member, sent.Airtime)
			}
		})
	}
}
