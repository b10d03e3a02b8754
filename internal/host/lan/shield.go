package lan

import (
	"net"
	"net/netip"
	"path"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"castor/internal/host/reconcile"
	"castor/internal/tun"
	"castor/internal/wire"
)

// Shield keeps the kernel out of what a Server does. The kernel hears the same frames, but checks no
// source, so a host could pose there as any node, and each broadcast would come twice. Other
// addresses on the interfaces, such as one that the operator logs in by, go on working.
type Shield struct {
	Interfaces []string
	// Exits lead to the subnets that this node offers. From any other interface, a packet that the kernel
	// would forward into the mesh can only be posing as one of those subnets.
	Exits []string
	// Networks are the mesh's.
	Networks  []netip.Prefix
	RouterMAC wire.MAC
}

// AddTo adds what the shield needs of the kernel. It has no chain before routing: with br_netfilter,
// that would also get what a bridge passes between its ports, or to the Server.
func (s Shield) AddTo(wanted *reconcile.State) {
	if len(s.Interfaces) == 0 {
		return
	}
	input, forward := filterChain("clients_input", nftables.ChainHookInput), filterChain("clients_forward", nftables.ChainHookForward)
	drop := []expr.Any{&expr.Verdict{Kind: expr.VerdictDrop}}
	for _, name := range s.Interfaces {
		device := []byte(name + "\x00")
		from := meta(expr.MetaKeyIIFNAME, device)
		notBridged := []expr.Any{&expr.Meta{Key: expr.MetaKeyOIFNAME, Register: 1}, &expr.Cmp{Op: expr.CmpOpNeq, Register: 1, Data: device}}
		input.Rules = append(input.Rules, slices.Concat(from, routerAdvertisement(), drop), slices.Concat(from, sentBy(s.RouterMAC), drop))
		for _, match := range s.meshAddresses() {
			input.Rules = append(input.Rules, slices.Concat(from, match, drop))
			forward.Rules = append(forward.Rules, slices.Concat(from, notBridged, match, drop))
		}
		if !slices.Contains(s.Exits, name) {
			forward.Rules = append(forward.Rules, slices.Concat(from, meta(expr.MetaKeyOIFNAME, []byte(tun.Name+"\x00")), drop))
		}
		// At 0, the kernel answers there for castor0's address, with a MAC address that a host can't reach after a move.
		if setting := path.Join("ipv4/conf", name, "arp_ignore"); reconcile.ReadSetting(setting) != "2" {
			wanted.Settings = append(wanted.Settings, reconcile.Setting{Name: setting, Value: "1"})
		}
	}
	wanted.Chains = append(wanted.Chains, input, forward)
}

func filterChain(name string, hook *nftables.ChainHook) reconcile.Chain {
	return reconcile.Chain{Chain: nftables.Chain{Name: name, Type: nftables.ChainTypeFilter, Hooknum: hook, Priority: nftables.ChainPriorityRaw}}
}

// meshAddresses returns a match for each network as a source, and as a destination.
func (s Shield) meshAddresses() (matches [][]expr.Any) {
	for _, network := range s.Networks {
		source := ofFamily[uint32](network.Addr(), 12, 8)
		matches = append(matches, within(network, source), within(network, source+uint32(network.Addr().BitLen()/8)))
	}
	return matches
}

// routerAdvertisement matches that with which a host could draw the node's own IPv6 to itself.
func routerAdvertisement() []expr.Any {
	const icmpType = 134
	return append(meta(expr.MetaKeyL4PROTO, []byte{unix.IPPROTO_ICMPV6}),
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Len: 1}, &expr.Cmp{Register: 1, Data: []byte{icmpType}})
}

// sentBy matches what another node on the LAN passes on, which this one has had from the mesh.
func sentBy(router wire.MAC) []expr.Any {
	return []expr.Any{&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseLLHeader, Offset: 6, Len: 6}, &expr.Cmp{Register: 1, Data: router[:]}}
}

func meta(key expr.MetaKey, value []byte) []expr.Any {
	return []expr.Any{&expr.Meta{Key: key, Register: 1}, &expr.Cmp{Register: 1, Data: value}}
}

func within(network netip.Prefix, offset uint32) []expr.Any {
	mask := net.CIDRMask(network.Bits(), network.Addr().BitLen())
	return append(meta(expr.MetaKeyNFPROTO, []byte{ofFamily[byte](network.Addr(), unix.NFPROTO_IPV4, unix.NFPROTO_IPV6)}),
		&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: offset, Len: uint32(len(mask))},
		&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: uint32(len(mask)), Mask: mask, Xor: make([]byte, len(mask))},
		&expr.Cmp{Register: 1, Data: network.Masked().Addr().AsSlice()})
}
