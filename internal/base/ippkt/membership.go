package ippkt

import (
	"encoding/binary"
	"net/netip"
)

const (
	protocolIGMP = 2

	igmpV1Report, igmpV2Report, igmpV2Leave, igmpV3Report = 0x12, 0x16, 0x17, 0x22
	mldQuery, mldV1Report, mldV1Done, mldV2Report         = 130, 131, 132, 143
)

// Change is the type of a group record, as RFC 3376 and RFC 3810 number them.
type Change uint8

// The types of record.
const (
	IsInclude Change = iota + 1
	IsExclude
	ToInclude
	ToExclude
	Allow
	Block
)

// Record is what a host says of its interest in one group. In the older
// versions a join is ToExclude and a leave is ToInclude, of no sources.
type Record struct {
	Change  Change
	Group   netip.Addr
	Sources []netip.Addr
}

// Membership reports whether a packet is IGMP or MLD, and returns its whole records.
func Membership(packet []byte) (records []Record, is bool) {
	src, _, ok := Addresses(packet)
	switch {
	case !ok:
		return nil, false
	case src.Is4():
		if packet[9] != protocolIGMP {
			return nil, false
		}
		return igmp(packet[min(int(packet[0]&0x0f)*4, len(packet)):]), true
	}
	protocol, body, ok := upperLayer(packet)
	if !ok || protocol != protocolICMPv6 || len(body) == 0 {
		return nil, false
	}
	const addressAt, addressSize = 8, 16
	switch body[0] {
	case mldV1Report:
		return older(ToExclude, body, addressAt, addressSize), true
	case mldV1Done:
		return older(ToInclude, body, addressAt, addressSize), true
	case mldV2Report:
		return report(body, addressSize), true
	}
	return nil, body[0] == mldQuery
}

func igmp(body []byte) []Record {
	const addressAt, addressSize = 4, 4
	if len(body) == 0 {
		return nil
	}
	switch body[0] {
	case igmpV1Report, igmpV2Report:
		return older(ToExclude, body, addressAt, addressSize)
	case igmpV2Leave:
		return older(ToInclude, body, addressAt, addressSize)
	case igmpV3Report:
		return report(body, addressSize)
	}
	return nil
}

func older(change Change, body []byte, at, size int) []Record {
	if len(body) < at+size {
		return nil
	}
	return []Record{{Change: change, Group: address(body[at:], size)}}
}

// report reads IGMPv3 and MLDv2, which differ only in the size of an address.
func report(body []byte, size int) (records []Record) {
	const headerSize, recordHeaderSize = 8, 4
	if len(body) < headerSize {
		return nil
	}
	count, rest := binary.BigEndian.Uint16(body[6:]), body[headerSize:]
	for ; count > 0 && len(rest) >= recordHeaderSize; count-- {
		sources := int(binary.BigEndian.Uint16(rest[2:]))
		end := recordHeaderSize + (1+sources)*size + 4*int(rest[1])
		if end > len(rest) {
			break
		}
		r := Record{Change: Change(rest[0]), Group: address(rest[recordHeaderSize:], size)}
		for i := range sources {
			r.Sources = append(r.Sources, address(rest[recordHeaderSize+(1+i)*size:], size))
		}
		records, rest = append(records, r), rest[end:]
	}
	return records
}

func address(b []byte, size int) netip.Addr {
	addr, _ := netip.AddrFromSlice(b[:size])
	return addr
}

// AppendReport encodes records of one family as the IGMPv3 or MLDv2 packet that a
// host would send, less its options and checksums. It stands in for a host's stack.
func AppendReport(b []byte, from netip.Addr, records ...Record) []byte {
	if from.Is4() {
		b = append(append(b, 0x45, 0, 0, 0, 0, 0, 0, 0, 1, protocolIGMP, 0, 0), from.AsSlice()...)
		b = append(b, 224, 0, 0, 22, igmpV3Report)
	} else {
		b = append(append(b, 0x60, 0, 0, 0, 0, 0, protocolICMPv6, 1), from.AsSlice()...)
		b = append(append(b, netip.MustParseAddr("ff02::16").AsSlice()...), mldV2Report)
	}
	b = binary.BigEndian.AppendUint16(append(b, 0, 0, 0, 0, 0), uint16(len(records)))
	for _, r := range records {
		b = append(binary.BigEndian.AppendUint16(append(b, byte(r.Change), 0), uint16(len(r.Sources))), r.Group.AsSlice()...)
		for _, source := range r.Sources {
			b = append(b, source.AsSlice()...)
		}
	}
	return b
}
