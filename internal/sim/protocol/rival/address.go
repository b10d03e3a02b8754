package rival

import (
	"encoding/binary"
	"math"
	"net/netip"
)

// Addr is an IPv4 address, by which the rivals name nodes.
type Addr uint32

// Everyone is the address of a broadcast.
const Everyone Addr = math.MaxUint32

// AddrOf converts an IPv4 address.
func AddrOf(a netip.Addr) Addr { return Addr(binary.BigEndian.Uint32(a.AsSlice())) }

// IP converts it back.
func (a Addr) IP() netip.Addr {
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, uint32(a))))
}

// IsMulticast reports whether the address is that of a group.
func (a Addr) IsMulticast() bool { return a>>28 == 0xe }

// Link joins two nodes, in both directions. A is the lower address.
type Link struct{ A, B Addr }

// Between returns the link between two nodes, given in any order.
func Between(a, b Addr) Link { return Link{min(a, b), max(a, b)} }
