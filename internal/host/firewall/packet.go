package firewall

import (
	"encoding/binary"
	"net"
	"slices"

	"github.com/google/nftables/expr"
	"github.com/google/nftables/xt"
	"golang.org/x/sys/unix"
)

// The methods here return nil, or maybe, for what a made-up packet leaves open, such as its mark.

const (
	clientPort       = 49152
	flagSYN, flagACK = 0x02, 0x10
	hopLimit         = 63
)

func (p Packet) protocol() byte {
	switch {
	case p.UDP:
		return unix.IPPROTO_UDP
	case p.Port != 0:
		return unix.IPPROTO_TCP
	case p.Src.Is4():
		return unix.IPPROTO_ICMP
	default:
		return unix.IPPROTO_ICMPV6
	}
}

// tcp returns the ports and flags.
func (p Packet) tcp() (src, dst uint16, flags byte) {
	if p.Reply {
		return p.Port, clientPort, flagACK
	}
	return clientPort, p.Port, flagSYN
}

// state is the same bit in nftables and in iptables.
func (p Packet) state() uint32 {
	if p.Reply {
		return expr.CtStateBitESTABLISHED
	}
	return expr.CtStateBitNEW
}

func (p Packet) meta(key expr.MetaKey) []byte {
	device := p.In
	if key == expr.MetaKeyOIFNAME || key == expr.MetaKeyOIF {
		device = p.Out
	}
	switch key {
	case expr.MetaKeyNFPROTO:
		return []byte{byte(p.family())}
	case expr.MetaKeyL4PROTO:
		return []byte{p.protocol()}
	case expr.MetaKeyPKTTYPE:
		return []byte{unix.PACKET_HOST}
	case expr.MetaKeyIIFNAME, expr.MetaKeyOIFNAME:
		name := make([]byte, unix.IFNAMSIZ)
		copy(name, device)
		return name
	case expr.MetaKeyIIF, expr.MetaKeyOIF:
		if device == "" {
			return make([]byte, 4)
		}
		if found, err := net.InterfaceByName(device); err == nil {
			return binary.NativeEndian.AppendUint32(nil, uint32(found.Index))
		}
	default:
	}
	return nil
}

func (p Packet) conntrack(key expr.CtKey) []byte {
	if key == expr.CtKeySTATE {
		return binary.NativeEndian.AppendUint32(nil, p.state())
	}
	return nil
}

func (p Packet) field(base expr.PayloadBase, offset, size uint32) []byte {
	var header []byte
	switch {
	case base == expr.PayloadBaseNetworkHeader && p.Src.Is4():
		header = slices.Concat([]byte{0: 0x45, 3: 60, 8: hopLimit, 9: p.protocol(), 11: 0}, p.Src.AsSlice(), p.Dst.AsSlice())
	case base == expr.PayloadBaseNetworkHeader:
		header = slices.Concat([]byte{0: 0x60, 5: 40, 6: p.protocol(), 7: hopLimit}, p.Src.AsSlice(), p.Dst.AsSlice())
	case base == expr.PayloadBaseTransportHeader && p.Port != 0:
		src, dst, flags := p.tcp()
		header = []byte{byte(src >> 8), byte(src), byte(dst >> 8), byte(dst), 12: 0x50, 13: flags}
		if p.UDP {
			header = header[:4] // only the ports are the same
		}
	case base == expr.PayloadBaseTransportHeader:
		header = []byte{p.icmpType(), 0}
	}
	if uint64(offset)+uint64(size) > uint64(len(header)) {
		return nil
	}
	return header[offset : offset+size]
}

func (p Packet) icmpType() byte {
	const request4, reply4, request6, reply6 = 8, 0, 128, 129
	switch {
	case p.Src.Is4() && p.Reply:
		return reply4
	case p.Src.Is4():
		return request4
	case p.Reply:
		return reply6
	default:
		return request6
	}
}

func within(port uint16, ends [2]uint16) truth { return truthOf(ends[0] <= port && port <= ends[1]) }

// matches follows the extensions of iptables that common firewalls use.
func (p Packet) matches(m *expr.Match) truth {
	switch info := m.Info.(type) {
	case *xt.Comment:
		return yes
	case *xt.ConntrackMtinfo3:
		if xt.ConntrackFlags(info.MatchFlags)&^xt.ConntrackStateAlias == xt.ConntrackState {
			return truthOf(uint32(info.StateMask)&p.state() != 0).invertedIf(xt.ConntrackFlags(info.InvertFlags)&xt.ConntrackState != 0)
		}
	case *xt.Udp:
		src, dst, _ := p.tcp()
		return min(within(src, info.SrcPorts).invertedIf(info.InvFlags&xt.UdpInvSrcPorts != 0),
			within(dst, info.DstPorts).invertedIf(info.InvFlags&xt.UdpInvDestPorts != 0))
	case *xt.Tcp:
		src, dst, flags := p.tcp()
		if info.Option == 0 {
			return min(within(src, info.SrcPorts).invertedIf(info.InvFlags&xt.TcpInvSrcPorts != 0),
				within(dst, info.DstPorts).invertedIf(info.InvFlags&xt.TcpInvDestPorts != 0),
				truthOf(flags&info.FlagsMask == info.FlagsCmp).invertedIf(info.InvFlags&xt.TcpInvFlags != 0))
		}
	case *xt.Unknown:
		if m.Name == "state" && len(*info) >= 4 {
			return truthOf(binary.NativeEndian.Uint32(*info)&p.state() != 0)
		}
	}
	return maybe
}
