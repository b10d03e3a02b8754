package attack

import (
	"time"

	"castor/internal/sim/medium"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/castor"
	"castor/internal/wire"
)

// sybil is a blackhole with many identities on one radio, each with a key, a
// certificate, a MAC address and links of its own. One identity relays
// broadcasts. The ACKs that this earns are sent by the others, in turns, so that
// the best next hops are always ones that have not yet been caught dropping.
func (a *Attackers) sybil(member int) {
	relay := a.infiltrateToLure(a.Hosts[member])
	relay.onPKT = func(p *arrival) bool { return p.broadcast || a.drop() }
	// Handshakes take airtime, so the identities appear one by one before the attack.
	count := a.plan.Sybil.Identities - 1
	var masks []*insider
	byMAC := map[medium.Address]*network.Host{relay.host.MAC: relay.host}
	for i := range count {
		host := a.AddHost(member, a.start.Sub(0)*time.Duration(i)/time.Duration(count+1))
		neverForget(host)
		mask := a.infiltrate(host)
		mask.onPKT = func(p *arrival) bool { return !p.broadcast && a.drop() }
		masks, byMAC[host.MAC], a.accomplices[host.MAC] = append(masks, mask), host, true
	}

	// The masks need no broadcasts, as honest nodes start the handshakes.
	relay.host.Receive(func(port protocol.Port, frame []byte) {
		host := relay.host
		if !medium.IsBroadcast(frame) {
			host = byMAC[medium.Destination(frame)]
		}
		if !a.accomplices[medium.Source(frame)] {
			host.HandleFrame(port, frame)
		}
	})

	turn, seen := 0, map[wire.Ref]bool{}
	relay.onACK = func(ack wire.ACK) bool {
		if firstTime(seen, ack.Ref) {
			// More would overflow the radio's queue.
			for range min(count, a.Scenario.Radio.Queue/2) {
				a.Deeds["false_acks"]++
				masks[turn%count].say(nil, ack.Append(nil))
				turn++
			}
		}
		return count == 0
	}
}

func neverForget(host *network.Host) {
	p := host.Protocol.(castor.Protocol) // Install has checked
	p.Policy.Links.Linger = 24 * time.Hour
	host.Protocol = p
}
