package gateway

import (
	"encoding/binary"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"

	"castor/internal/operator/config"
	"castor/internal/tun"
)

const tableName = "castord"

// ruleset is a transaction that replaces castord's own nftables table.
type ruleset struct {
	conn  *nftables.Conn
	table *nftables.Table
}

type match = []expr.Any

func emptyRuleset() (*ruleset, error) {
	conn, err := nftables.New()
	if err != nil {
		return nil, fmt.Errorf("open nftables: %w", err)
	}
	// Adding first makes the deletion succeed either way.
	r := &ruleset{conn, conn.AddTable(&nftables.Table{Family: nftables.TableFamilyINet, Name: tableName})}
	conn.DelTable(r.table)
	return r, nil
}

func newRuleset() (*ruleset, error) {
	r, err := emptyRuleset()
	if err == nil {
		r.conn.AddTable(r.table)
	}
	return r, err
}

func removeRuleset() error {
	r, err := emptyRuleset()
	if err != nil {
		return err
	}
	return r.commit()
}

func (r *ruleset) commit() error {
	if err := r.conn.Flush(); err != nil {
		return fmt.Errorf("set up nftables: %w: load nf_tables with NAT, or set forward = false under [gateway] and forward by other means", err)
	}
	return nil
}

// chain returns a function that appends a rule for one family.
func (r *ruleset) chain(fam family, chain nftables.Chain) func(...match) {
	chain.Table, chain.Name = r.table, chain.Name+"_"+fam.name
	r.conn.AddChain(&chain)
	return func(parts ...match) {
		r.conn.AddRule(&nftables.Rule{Table: r.table, Chain: &chain, Exprs: append(meta(expr.MetaKeyNFPROTO, expr.CmpOpEq, fam.protocol), slices.Concat(parts...)...)})
	}
}

func forwardChain(name string) nftables.Chain {
	return nftables.Chain{Name: name, Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookForward, Priority: nftables.ChainPriorityFilter}
}

// guard keeps a host that was no router from becoming one between its other interfaces.
func (r *ruleset) guard(fam family) {
	r.chain(fam, forwardChain("guard"))(mesh(expr.MetaKeyIIFNAME, expr.CmpOpNeq), mesh(expr.MetaKeyOIFNAME, expr.CmpOpNeq), verdict(expr.VerdictDrop))
}

func (r *ruleset) serve(fam family, subnets []netip.Prefix, masquerade config.Masquerade) {
	fromMesh, toMesh := mesh(expr.MetaKeyIIFNAME, expr.CmpOpEq), mesh(expr.MetaKeyOIFNAME, expr.CmpOpEq)
	lans := slices.DeleteFunc(slices.Clone(subnets), func(subnet netip.Prefix) bool { return subnet == fam.all })

	filter := r.chain(fam, forwardChain("forward"))
	filter(fromMesh, clampMSS())
	filter(toMesh, clampMSS())
	if masquerade == config.MasqueradeNone {
		return
	}
	// Behind a masquerade, only the LANs may start a connection into the mesh.
	for _, lan := range lans {
		filter(toMesh, within(fam.source, lan), verdict(expr.VerdictAccept))
	}
	filter(toMesh, unsolicited(), verdict(expr.VerdictDrop))

	nat := r.chain(fam, nftables.Chain{Name: "masquerade", Type: nftables.ChainTypeNAT, Hooknum: nftables.ChainHookPostrouting, Priority: nftables.ChainPriorityNATSource})
	if masquerade == config.MasqueradeInternet {
		for _, lan := range lans {
			nat(within(fam.source+uint32(lan.Addr().BitLen()/8), lan), verdict(expr.VerdictAccept))
		}
	}
	nat(fromMesh, mesh(expr.MetaKeyOIFNAME, expr.CmpOpNeq), match{&expr.Masq{}})
}

func meta(key expr.MetaKey, op expr.CmpOp, value ...byte) match {
	return match{&expr.Meta{Key: key, Register: 1}, &expr.Cmp{Op: op, Register: 1, Data: value}}
}

func mesh(key expr.MetaKey, op expr.CmpOp) match { return meta(key, op, []byte(tun.Name+"\x00")...) }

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
