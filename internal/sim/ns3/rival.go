package ns3

import (
	"errors"
	"net/netip"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/sim/medium"
	"castor/internal/sim/network"
	"castor/internal/sim/protocol"
	"castor/internal/sim/traffic"
)

// Rival is one of ns-3's own routing protocols.
type Rival uint8

// The rivals, in the order of program/router.h.
const (
	OLSR Rival = iota
	AODV
)

// An application's packet crosses ns-3's routers under one of IP's two numbers for experiments,
// or the last router would take it for its own.
const (
	carriedUDP, carriedTCP = 253, 254
	protocolOffset         = 9
)

// On implements network.Privileged.
func (p Rival) On(n *network.Network) protocol.Protocol {
	e, _ := n.Engine.(*Engine) // Start says so if it is another
	return boundRival{p, e}
}

// Start implements protocol.Protocol.
func (Rival) Start(mono.Time, protocol.Member, protocol.Output) (protocol.Router, error) {
	return nil, errors.New("this protocol is part of ns-3: add --engine ns3")
}

// Kind implements protocol.Protocol.
func (p Rival) Kind(frame []byte) string {
	switch {
	case medium.IsBroadcast(frame):
		return "broadcast_control"
	case p.IsData(frame):
		return "unicast_data"
	default:
		return "unicast_control"
	}
}

// IsData implements protocol.Protocol.
func (Rival) IsData(frame []byte) bool {
	return frame[medium.EthernetHeader+protocolOffset] >= carriedUDP
}

type boundRival struct {
	Rival
	engine *Engine
}

func (p boundRival) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	e := p.engine
	if e == nil {
		return p.Rival.Start(now, member, out)
	}
	r := &router{Engine: e, Member: member, out: out, number: len(e.routers), address: member.Credentials.Certificate.IPv4.Addr()}
	for _, old := range e.routers {
		old.replaced = old.replaced || old.address == r.address
	}
	e.routers = append(e.routers, r)
	e.commands.begin(startRouter).byte(byte(p.Rival)).number(network.NumberOf(r.address))
	return r, nil
}

// router passes a node's frames and packets to and from a routing protocol in ns-3.
type router struct {
	*Engine
	protocol.Member
	out     protocol.Output
	number  int
	address netip.Addr
	mac     medium.Address
	// replaced is set when the node has restarted. ns-3 can't stop a protocol, so this one goes on unheard.
	replaced bool
}

func (r *router) AddPort(_ mono.Time, port protocol.Port, mac [6]byte) {
	r.mac = mac
	r.commands.begin(addPort).number(r.number).byte(byte(port)).bool(port != protocol.Cable && r.TransmitStatus)
}

func (r *router) HandleFrame(_ mono.Time, port protocol.Port, frame []byte) {
	from := medium.Source(frame)
	r.commands.begin(frameToRouter).number(r.number).byte(byte(port)).raw(from[:]).packet(frame[medium.EthernetHeader:])
}

// HandleUndelivered has nothing to do: AODV hears of it inside ns-3, and OLSR doesn't ask.
func (*router) HandleUndelivered(mono.Time, protocol.Port, []byte) {}

func (r *router) HandlePacket(_ mono.Time, packet []byte) {
	carried := byte(carriedUDP)
	if packet[protocolOffset] == traffic.ProtocolTCP {
		carried = carriedTCP
	}
	to := netip.AddrFrom4([4]byte(packet[16:]))
	r.commands.begin(packetToRouter).number(r.number).address(to).byte(carried).packet(packet[traffic.IPHeader:])
}

func (*router) Advance(mono.Time) mono.Time { return mono.Never }

func (*router) Tally(mono.Time) (counters, drops map[string]uint64) { return nil, nil }

func (r *router) sent(port byte, to medium.Address, packet []byte) {
	if etherTypeIPv4 := []byte{8, 0}; !r.replaced {
		r.out.Frame(protocol.Port(port), slices.Concat(to[:], r.mac[:], etherTypeIPv4, packet))
	}
}

func (r *router) delivered(from uint32, carried byte, body []byte) {
	if r.replaced {
		return
	}
	transport := byte(traffic.ProtocolUDP)
	if carried == carriedTCP {
		transport = traffic.ProtocolTCP
	}
	// A packet may bear the address of any of its source's ports. They differ only in the network.
	source := r.address.As4()
	source[2], source[3] = byte(from>>8), byte(from)
	r.out.Packet(traffic.IPv4(netip.AddrFrom4(source), r.address, transport, body))
}
