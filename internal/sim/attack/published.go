package attack

import (
	"net/netip"

	"castor/internal/sim/protocol/published"
	"castor/internal/sim/traffic"
)

func (a *Attackers) runsPublished() bool {
	_, is := a.Protocol.(published.Protocol)
	return is
}

// floodAsPublished is the report's flooder (section VII-E), which starts a new flow with each PKT.
// A source that has never sent to an address does just that.
func (a *Attackers) floodAsPublished(member int) {
	host, payload := a.Hosts[member], make([]byte, a.plan.Flood.Payload)
	nobody := netip.AddrFrom4([4]byte{10, 128, 0, 0}) // beyond the mesh's addresses
	a.noisy = append(a.noisy, member)
	a.whileRoom(host, a.plan.Flood.Rate, func() {
		a.Deeds["flooded"]++
		host.Send(traffic.UDP(host.Address, nobody, 1, payload))
		nobody = nobody.Next()
	})
}
