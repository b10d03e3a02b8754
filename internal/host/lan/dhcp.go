package lan

import (
	"bytes"
	"cmp"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/host/names"
	"castor/internal/resolve/hosts"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	dhcpServerPort, dhcpClientPort = dhcpv4.ServerPort, dhcpv4.ClientPort
	udpHeaderSize                  = 8

	// Leases are short, since only its next request lets a server take a host's address back after a clash.
	leaseTime   = 5 * time.Minute
	renewalTime = time.Minute
)

// handleDHCP keeps no leases: a host's address is its claim in the directory. Any node can so renew what another has given.
func (s *Server) handleDHCP(now mono.Time, st *station, message []byte) {
	if !st.mayReply(now) {
		return
	}
	request, err := dhcpv4.FromBytes(message)
	if mac := st.MAC(); err != nil || request.OpCode != dhcpv4.OpcodeBootRequest || !bytes.Equal(request.ClientHWAddr, mac[:]) {
		return
	}
	if server := addrOf(request.ServerIdentifier()); server.IsValid() && server != s.plan.Router4 {
		return
	}
	wanted := cmp.Or(addrOf(request.RequestedIPAddress()), addrOf(request.ClientIPAddr))
	switch request.MessageType() {
	case dhcpv4.MessageTypeDiscover:
		if addr, ok := s.directory.Offer(now, st.Host); ok {
			s.replyDHCP(st, request, dhcpv4.MessageTypeOffer, addr)
		}
	case dhcpv4.MessageTypeRequest:
		if s.directory.Use(now, st.Host, wanted) == hosts.Refused {
			s.replyDHCP(st, request, dhcpv4.MessageTypeNak, netip.Addr{})
		} else if st.IPv4() == wanted {
			s.directory.SetName(now, st.Host, label(request.HostName()))
			s.replyDHCP(st, request, dhcpv4.MessageTypeAck, wanted)
		}
	case dhcpv4.MessageTypeDecline:
		if st.IPv4() == wanted {
			s.directory.Decline(now, st.Host)
		}
	case dhcpv4.MessageTypeInform:
		s.replyDHCP(st, request, dhcpv4.MessageTypeAck, netip.Addr{})
	default: // a host that releases its address keeps its claim, and gets the same next time
	}
}

func (s *Server) replyDHCP(st *station, request *dhcpv4.DHCPv4, kind dhcpv4.MessageType, leased netip.Addr) {
	router := net.IP(s.plan.Router4.AsSlice())
	reply, err := dhcpv4.NewReplyFromRequest(request, dhcpv4.WithMessageType(kind), dhcpv4.WithOption(dhcpv4.OptServerIdentifier(router)))
	if err != nil {
		return // the host asks again
	}
	mac, dst := st.MAC(), cmp.Or(leased, addrOf(request.ClientIPAddr))
	if kind != dhcpv4.MessageTypeNak {
		reply.ClientIPAddr = request.ClientIPAddr
		reply.UpdateOption(dhcpv4.OptSubnetMask(net.CIDRMask(s.plan.Network.Bits(), 32)))
		reply.UpdateOption(dhcpv4.OptRouter(router))
		reply.UpdateOption(dhcpv4.OptDNS(router))
		reply.UpdateOption(dhcpv4.OptDomainName(names.Domain))
	}
	if leased.IsValid() {
		reply.YourIPAddr = leased.AsSlice()
		reply.UpdateOption(dhcpv4.OptIPAddressLeaseTime(leaseTime))
		reply.UpdateOption(dhcpv4.OptRenewTimeValue(renewalTime))
	}
	if kind == dhcpv4.MessageTypeNak || request.IsBroadcast() || !dst.IsValid() {
		mac, dst = wire.BroadcastMAC, netip.AddrFrom4([4]byte{255, 255, 255, 255})
	}
	s.sendIP(st.port, mac, ippkt.BuildUDP(netip.AddrPortFrom(s.plan.Router4, dhcpServerPort), netip.AddrPortFrom(dst, dhcpClientPort), reply.ToBytes()))
}

// addrOf returns the zero address for 0.0.0.0 too.
func addrOf(ip net.IP) netip.Addr {
	if addr, _ := netip.AddrFromSlice(ip.To4()); !addr.IsUnspecified() {
		return addr
	}
	return netip.Addr{}
}

// label turns a host's own name, such as "Ann's Phone.local", into "anns-phone". It may be empty.
func label(name string) string {
	name, _, _ = strings.Cut(strings.ToLower(name), ".")
	name = strings.Map(func(r rune) rune {
		switch {
		case 'a' <= r && r <= 'z', '0' <= r && r <= '9':
			return r
		case r == '-', r == ' ', r == '_':
			return '-'
		}
		return -1
	}, name)
	return strings.Trim(name[:min(len(name), identity.MaxNameLength)], "-")
}
