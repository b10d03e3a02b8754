package offload

import (
	"encoding/binary"
	"math/bits"
)

// sum adds b to an Internet checksum. It works in the machine's byte order, which
// gives the same bytes in the end (RFC 1071, section 2).
func sum(b []byte, total uint64) uint64 {
	var carry uint64
	for ; len(b) >= 64; b = b[64:] {
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b), 0)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[8:]), carry)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[16:]), carry)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[24:]), carry)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[32:]), carry)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[40:]), carry)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[48:]), carry)
		total, carry = bits.Add64(total, binary.NativeEndian.Uint64(b[56:]), carry)
		total, carry = bits.Add64(total, 0, carry)
		total += carry
	}
	total = total>>32 + total&0xffffffff // the rest can't overflow
	for ; len(b) >= 4; b = b[4:] {
		total += uint64(binary.NativeEndian.Uint32(b))
	}
	if len(b) > 0 {
		var last [4]byte
		copy(last[:], b)
		total += uint64(binary.NativeEndian.Uint32(last[:]))
	}
	return total
}

func fold(total uint64) uint16 {
	for total > 0xffff {
		total = total>>16 + total&0xffff
	}
	return uint16(total)
}

func putSum(b []byte, checksum uint16) { binary.NativeEndian.PutUint16(b, checksum) }

// finish completes a checksum whose field, at gap, holds the pseudo-header's sum.
func finish(transport []byte, gap int) {
	checksum := ^fold(sum(transport, 0))
	if checksum == 0 && gap == udpChecksum {
		checksum = 0xffff // to UDP, zero means none
	}
	putSum(transport[gap:], checksum)
}

// intact reports whether a packet's checksums hold.
func (l layout) intact(packet []byte) bool {
	return (!l.ipv4 || fold(sum(packet[:l.transport], 0)) == 0xffff) &&
		fold(sum(packet[l.transport:], l.pseudoSum(packet))) == 0xffff
}
