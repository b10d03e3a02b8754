package gateway

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"castor/internal/host/reconcile"
	"castor/internal/operator/config"
	"castor/internal/tun"
)

type match = []expr.Any

// chain is a chain whose rules are for one family.
type chain struct {
	reconcile.Chain
	protocol byte
}

func (fam Family) chain(name string, kind nftables.ChainType, hook *nftables.ChainHook, priority *nftables.ChainPriority) chain {
	return chain{reconcile.Chain{Chain: nftables.Chain{Name: name, Type: kind, Hooknum: hook, Priority: priority}}, fam.protocol}
}

func (fam Family) forwardChain(name string) chain {
	return fam.chain(name, nftables.ChainTypeFilter, nftables.ChainHookForward, nftables.ChainPriorityFilter)
}

func (c *chain) add(parts ...match) {
	c.Rules = append(c.Rules, append(meta(expr.MetaKeyNFPROTO, expr.CmpOpEq, c.protocol), slices.Concat(parts...)...))
}

// guard keeps the host from forwarding more between its other interfaces than it did: from all of
// them or from none, but for the exceptions.
func (fam Family) guard(all bool, exceptions []string) reconcile.Chain {
	c := fam.forwardChain(fam.Guard())
	besideMesh := slices.Concat(mesh(expr.MetaKeyIIFNAME, expr.CmpOpNeq), mesh(expr.MetaKeyOIFNAME, expr.CmpOpNeq))
	drop := match{&expr.Counter{}, &expr.Verdict{Kind: expr.VerdictDrop}}
	for _, name := range exceptions {
		if from := device(expr.MetaKeyIIFNAME, expr.CmpOpEq, name); all {
			c.add(from, mesh(expr.MetaKeyOIFNAME, expr.CmpOpNeq), drop)
		} else {
			c.add(from, verdict(expr.VerdictAccept))
		}
	}
	if !all {
		c.add(besideMesh, drop)
	}
	return c.Chain
}

func (fam Family) serve(subnets []netip.Prefix, masquerade config.Masquerade) []reconcile.Chain {
	fromMesh, toMesh := mesh(expr.MetaKeyIIFNAME, expr.CmpOpEq), mesh(expr.MetaKeyOIFNAME, expr.CmpOpEq)
	lans := slices.DeleteFunc(slices.Clone(subnets), func(subnet netip.Prefix) bool { return subnet == fam.all })

	filter := fam.forwardChain("forward_" + fam.name)
	filter.add(fromMesh, clampMSS())
	filter.add(toMesh, clampMSS())
	if masquerade == config.MasqueradeNone {
		return []reconcile.Chain{filter.Chain}
	}
	// Behind a masquerade, only the LANs may start a connection into the mesh.
	for _, lan := range lans {
		filter.add(toMesh, within(fam.source, lan), verdict(expr.VerdictAccept))
	}
	filter.add(toMesh, unsolicited(), verdict(expr.VerdictDrop))

	nat := fam.chain("masquerade_"+fam.name, nftables.ChainTypeNAT, nftables.ChainHookPostrouting, nftables.ChainPriorityNATSource)
	if masquerade == config.MasqueradeInternet {
		for _, lan := range lans {
			nat.add(within(fam.source+uint32(lan.Addr().BitLen()/8), lan), verdict(expr.VerdictAccept))
		}
	}
	nat.add(fromMesh, mesh(expr.MetaKeyOIFNAME, expr.CmpOpNeq), match{&expr.Masq{}})
	return []reconcile.Chain{filter.Chain, nat.Chain}
}

func meta(key expr.MetaKey, op expr.CmpOp, value ...byte) match {
	return match{&expr.Meta{Key: key, Register: 1}, &expr.Cmp{Op: op, Register: 1, Data: value}}
}

func device(key expr.MetaKey, op expr.CmpOp, name string) match {
	return meta(key, op, []byte(name+"\x00")...)
}

func mesh(key expr.MetaKey, op expr.CmpOp) match { return device(key, op, tun.Name) }

func verdict(kind expr.VerdictKind) match { return match{&expr.Verdict{Kind: kind}} }

func masked(mask, value []byte) match {
	return match{
		&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: uint32(len(mask)), Mask: mask, Xor: make([]byte, len(mask))},
		&expr.Cmp{Register: 1, Data: value},
	}
}

func within(offset uint32, subnet netip.Prefix) match {
	mask := net.CIDRMask(subnet.Bits(), subnet.Addr().BitLen())
	load := &expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: offset, Len: uint32(len(mask))}
	return append(match{load}, masked(mask, subnet.Addr().AsSlice())...)
}

func unsolicited() match {
	known := binary.NativeEndian.AppendUint32(nil, expr.CtStateBitESTABLISHED|expr.CtStateBitRELATED)
	return append(match{&expr.Ct{Key: expr.CtKeySTATE, Register: 1}}, masked(known, make([]byte, len(known)))...)
}

// clampMSS is "tcp flags syn tcp option maxseg size set rt mtu". It keeps TCP
// working where the ICMP that tells of the mesh's smaller MTU is filtered.
func clampMSS() match {
	const flagsOffset, syn, maxSegment = 13, 0x02, 2
	return slices.Concat(
		meta(expr.MetaKeyL4PROTO, expr.CmpOpEq, unix.IPPROTO_TCP),
		match{&expr.Payload{DestRegister: 1, Base: expr.PayloadBaseTransportHeader, Offset: flagsOffset, Len: 1}},
		masked([]byte{syn}, []byte{syn}),
		match{
			&expr.Rt{Register: 1, Key: expr.RtTCPMSS},
			&expr.Byteorder{SourceRegister: 1, DestRegister: 1, Op: expr.ByteorderHton, Len: 2, Size: 2},
			&expr.Exthdr{SourceRegister: 1, Type: maxSegment, Offset: 2, Len: 2, Op: expr.ExthdrOpTcpopt},
		})
}
