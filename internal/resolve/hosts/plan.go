package hosts

import (
	"encoding/binary"
	"net/netip"

	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// Plan is the hosts' part of a mesh's addresses. Every node derives the same, so all look like one router.
type Plan struct {
	// Network is the mesh's IPv4 network, and Pool its upper half.
	Network, Pool netip.Prefix
	// Prefix is the first /64 of the mesh's IPv6 network.
	Prefix netip.Prefix

	RouterMAC                         wire.MAC
	Router4, Router6, RouterLinkLocal netip.Addr

	chooser *seal.MeshMAC
}

// NewPlan returns the plan of a node's mesh.
func NewPlan(self *identity.Keyring) Plan {
	network, anchor := self.Certificate.IPv4.Masked(), self.Mesh.Anchor()
	p := Plan{
		Network: network, Pool: identity.HostPool(network), Prefix: netip.PrefixFrom(self.Mesh.Prefix().Addr(), 64),
		chooser: seal.NewMeshMAC(self, "host addresses"),
	}
	const locallyAdministered = 0x02
	p.RouterMAC = wire.MAC(append([]byte{locallyAdministered}, anchor[:5]...))
	p.RouterLinkLocal = netip.AddrFrom16([16]byte(append([]byte{0xfe, 0x80, 10: 0}, anchor[:5]...)))
	p.Router4, p.Router6 = p.inPool(p.poolSize()-2), p.Prefix.Addr().Next()
	return p
}

// ForHosts reports whether a host may have an address.
func (p *Plan) ForHosts(addr netip.Addr) bool {
	if addr.Is4() {
		return p.Pool.Contains(addr) && addr.Less(p.Router4)
	}
	return p.Prefix.Contains(addr) && p.Router6.Less(addr)
}

// IsRouter reports whether an address is one of the router's.
func (p *Plan) IsRouter(addr netip.Addr) bool {
	return addr == p.Router4 || addr == p.Router6 || addr == p.RouterLinkLocal
}

// choice returns the IPv4 address that any node offers a host on its nth try.
func (p *Plan) choice(mac wire.MAC, n uint8) netip.Addr {
	return p.inPool(binary.BigEndian.Uint32(p.chooser.Sum(append(mac[:], n))) % p.poolSize())
}

func (p *Plan) poolSize() uint32 { return 1 << (32 - p.Pool.Bits()) }

func (p *Plan) inPool(offset uint32) netip.Addr {
	first := binary.BigEndian.Uint32(p.Pool.Addr().AsSlice())
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, first+offset)))
}
