// Package firewall works out whether other programs' rules, in nftables or iptables, would drop a
// packet. It only reads them, and sends nothing.
//
// It blames a chain only if that is certain. A rule that it can't follow may or may not match, and a
// packet that might pass counts as passing.
package firewall

import (
	"net/netip"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// Packet is a made-up TCP segment, UDP datagram or ping.
type Packet struct {
	// In and Out are the interfaces that it passes. One is "" for the host's own packets.
	In, Out  string
	Src, Dst netip.Addr
	// Port is the server's, or zero for a ping.
	Port uint16
	UDP  bool
	// Reply is set for an answer within a connection, and else the packet starts one.
	Reply bool
}

// Answer returns the reply to a packet.
func (p Packet) Answer() Packet {
	return Packet{In: p.Out, Out: p.In, Src: p.Dst, Dst: p.Src, Port: p.Port, UDP: p.UDP, Reply: true}
}

func (p Packet) family() nftables.TableFamily {
	if p.Src.Is4() {
		return nftables.TableFamilyIPv4
	}
	return nftables.TableFamilyIPv6
}

func (p Packet) passes(hook nftables.ChainHook) bool {
	switch hook {
	case unix.NF_INET_PRE_ROUTING:
		return p.In != ""
	case unix.NF_INET_LOCAL_IN:
		return p.Out == ""
	case unix.NF_INET_FORWARD:
		return p.In != "" && p.Out != ""
	case unix.NF_INET_LOCAL_OUT:
		return p.In == ""
	case unix.NF_INET_POST_ROUTING:
		return p.Out != ""
	default:
		return false
	}
}

// Chain is a base chain: one that the kernel calls for each packet at a hook.
type Chain struct {
	Family      nftables.TableFamily
	Table, Name string
	// Legacy is set for a chain of iptables-legacy.
	Legacy bool

	hook          nftables.ChainHook
	dropsAtItsEnd bool
	table         source
}

// source is a table's content. What can't be read is reported as not ok.
type source interface {
	rules(chain string) (rules [][]expr.Any, ok bool)
	set(name string) (s set, ok bool)
}

// Rules is the host's firewalls.
type Rules struct {
	Chains []Chain
	conn   *nftables.Conn
}

// Open finds the base chains of all tables but the inet table with the given name. Their rules are read when they are needed.
// A host without a firewall, or a user who may not read it, has none.
func Open(except string) *Rules {
	r := &Rules{}
	r.openNFTables(except)
	r.openLegacy()
	return r
}

// Close ends the reading.
func (r *Rules) Close() {
	if r.conn != nil {
		_ = r.conn.CloseLasting() // it has only been read from
	}
}

// Drops returns a chain that is sure to drop or reject all the packets.
func (r *Rules) Drops(packets ...Packet) (culprit Chain, found bool) {
next:
	for _, c := range r.Chains {
		for _, p := range packets {
			if !c.drops(p) {
				continue next
			}
		}
		return c, true
	}
	return Chain{}, false
}

func (c Chain) drops(p Packet) bool {
	if c.Family != nftables.TableFamilyINet && c.Family != p.family() || !p.passes(c.hook) {
		return false
	}
	if c.hook == unix.NF_INET_PRE_ROUTING {
		p.Out = "" // it is not chosen yet
	}
	w := walk{packet: p, table: c.table, known: map[string]fates{}}
	possible := w.chain(c.Name)
	return possible&accepted == 0 && (possible&returned == 0 || c.dropsAtItsEnd)
}
