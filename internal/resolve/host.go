package resolve

import (
	"castor/internal/base/ippkt"
	"castor/internal/base/tally"
)

// host is this node's own IP stack.
type host struct {
	out      Output
	counters *tally.Counters
}

func (h host) deliver(packet []byte) {
	h.counters.PKTsDelivered++
	h.out.Packet(packet)
}

// refuse answers one of the host's packets with ICMP unreachable.
func (h host) refuse(packet []byte) {
	h.counters.Drop(tally.Unreachable)
	if icmp := ippkt.Unreachable(packet); icmp != nil {
		h.out.Packet(icmp)
	}
}
