package resolve

import (
	"castor/internal/base/ippkt"
	"castor/internal/base/tally"
	"castor/internal/resolve/hosts"
)

// host is this node's own IP stack.
type host struct {
	out      Output
	hosts    *hosts.Directory
	counters *tally.Counters
}

func (h host) deliver(packet []byte) {
	h.counters.PKTsDelivered++
	h.out.Packet(packet)
}

// refuse answers a packet with ICMP unreachable. from is the plain host that has sent it, or nil for this node's stack.
func (h host) refuse(from *hosts.Host, packet []byte) {
	h.counters.Drop(tally.Unreachable)
	switch icmp := ippkt.Unreachable(packet); {
	case icmp == nil:
	case from == nil:
		h.out.Packet(icmp)
	case from.Local():
		h.hosts.LAN().Unicast(from, icmp)
	}
}
