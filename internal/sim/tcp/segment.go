package tcp

import (
	"encoding/binary"
	"net/netip"

	"castor/internal/base/ippkt"
)

const (
	ipHeader    = 20
	tcpHeader   = 20 // without options
	maxOptions  = 40
	protocolTCP = 6

	flagSYN = 0x02
	flagACK = 0x10

	optionEnd           = 0
	optionNOP           = 1
	optionMSS           = 2
	optionWindowScale   = 3
	optionSACKPermitted = 4
	optionSACK          = 5
	optionTimestamps    = 8

	// maxBlocks is how many SACK blocks fit beside the timestamps.
	maxBlocks = 3
	// mss counts the 12 bytes that the timestamps take (RFC 6691).
	mss = SegmentSize + 12
)

var be = binary.BigEndian

// segment is what the ends need to know of a TCP segment. Its data is zeros.
type segment struct {
	from, to        netip.AddrPort
	flags           byte
	seq, ack        uint32
	timestamp, echo uint32
	sack            []block
	length          int // of the data
}

// block is the sequence numbers from left up to, but without, right.
type block struct{ left, right uint32 }

// packet encodes the segment as an IPv4 packet.
func (s segment) packet() []byte {
	packet := s.appendOptions(make([]byte, ipHeader+tcpHeader, ipHeader+tcpHeader+maxOptions+s.length))
	header := len(packet) - ipHeader
	packet = packet[:len(packet)+s.length]

	packet[0], packet[6], packet[8], packet[9] = 0x45, 0x40, 64, protocolTCP // don't fragment; time to live
	be.PutUint16(packet[2:], uint16(len(packet)))
	copy(packet[12:16], s.from.Addr().AsSlice())
	copy(packet[16:20], s.to.Addr().AsSlice())
	be.PutUint16(packet[10:], ippkt.Checksum(0, packet[:ipHeader]))

	window := uint16(receiveWindow >> windowScale)
	if s.flags&flagSYN != 0 {
		window = 0xffff // a SYN's is not scaled
	}
	tcp := packet[ipHeader:]
	be.PutUint16(tcp[0:], s.from.Port())
	be.PutUint16(tcp[2:], s.to.Port())
	be.PutUint32(tcp[4:], s.seq)
	be.PutUint32(tcp[8:], s.ack)
	tcp[12], tcp[13] = byte(header/4)<<4, s.flags
	be.PutUint16(tcp[14:], window)
	be.PutUint16(tcp[16:], checksum(packet))
	return packet
}

func (s segment) appendOptions(b []byte) []byte {
	b = append(b, optionNOP, optionNOP, optionTimestamps, 10)
	b = be.AppendUint32(be.AppendUint32(b, s.timestamp), s.echo)
	if len(s.sack) > 0 {
		b = append(b, optionNOP, optionNOP, optionSACK, byte(2+8*len(s.sack)))
		for _, block := range s.sack {
			b = be.AppendUint32(be.AppendUint32(b, block.left), block.right)
		}
	} else if s.flags&flagSYN != 0 {
		b = be.AppendUint16(append(b, optionMSS, 4), mss)
		b = append(b, optionNOP, optionNOP, optionSACKPermitted, 2, optionNOP, optionWindowScale, 3, windowScale)
	}
	return b
}

// checksum is TCP's, and so zero for a sound packet. The addresses lie just
// before the segment, and are the rest of the pseudo-header.
func checksum(packet []byte) uint16 {
	return ippkt.Checksum(protocolTCP+uint32(len(packet)-ipHeader), packet[12:])
}

// parse reads a whole IPv4 packet without IP options, whose TCP has timestamps.
func parse(packet []byte) (s segment, ok bool) {
	if !isSoundTCP(packet) {
		return segment{}, false
	}
	tcp := packet[ipHeader:]
	header := 4 * int(tcp[12]>>4)
	if header < tcpHeader || header > len(tcp) {
		return segment{}, false
	}
	from, to, _ := ippkt.Addresses(packet)
	s = segment{
		from:   netip.AddrPortFrom(from, be.Uint16(tcp[0:])),
		to:     netip.AddrPortFrom(to, be.Uint16(tcp[2:])),
		seq:    be.Uint32(tcp[4:]),
		ack:    be.Uint32(tcp[8:]),
		flags:  tcp[13],
		length: len(tcp) - header,
	}
	ok = s.readOptions(tcp[tcpHeader:header])
	return s, ok
}

func isSoundTCP(packet []byte) bool {
	const fragment = 0x3fff // "more fragments" and the offset
	return len(packet) >= ipHeader+tcpHeader && packet[0] == 0x45 && packet[9] == protocolTCP &&
		int(be.Uint16(packet[2:])) == len(packet) && be.Uint16(packet[6:])&fragment == 0 &&
		ippkt.Checksum(0, packet[:ipHeader]) == 0 && checksum(packet) == 0
}

// readOptions reports whether the options are well formed and have timestamps.
func (s *segment) readOptions(options []byte) bool {
	stamped := false
	for len(options) > 0 && options[0] != optionEnd {
		if options[0] == optionNOP {
			options = options[1:]
			continue
		}
		if len(options) < 2 || options[1] < 2 || int(options[1]) > len(options) {
			return false
		}
		kind, value := options[0], options[2:options[1]]
		options = options[options[1]:]
		switch {
		case kind == optionTimestamps && len(value) == 8:
			s.timestamp, s.echo, stamped = be.Uint32(value), be.Uint32(value[4:]), true
		case kind == optionSACK && len(value)%8 == 0:
			for ; len(value) > 0; value = value[8:] {
				s.sack = append(s.sack, block{be.Uint32(value), be.Uint32(value[4:])})
			}
		case kind == optionTimestamps || kind == optionSACK:
			return false
		}
	}
	return stamped
}
