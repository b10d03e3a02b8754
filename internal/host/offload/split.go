package offload

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// maxHeaders has room for IP and TCP with all their options.
const maxHeaders = 256

// Split turns what the device gave into ordinary packets, and returns how many:
// none if it was malformed. It works in place, so each packet is valid only
// during its call of deliver.
func Split(b []byte, deliver func(packet []byte)) int {
	if len(b) <= HeaderSize {
		return 0
	}
	h, packet := parseHeader(b), b[HeaderSize:]
	switch h.kind {
	case unix.VIRTIO_NET_HDR_GSO_NONE:
		if h.flags&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 {
			if h.checksumStart+h.checksumGap+2 > len(packet) {
				return 0
			}
			finish(packet[h.checksumStart:], h.checksumGap)
		}
		deliver(packet)
		return 1
	case unix.VIRTIO_NET_HDR_GSO_TCPV4, unix.VIRTIO_NET_HDR_GSO_TCPV6, unix.VIRTIO_NET_HDR_GSO_UDP_L4:
		l, ok := layoutAt(packet, h.checksumStart, h.kind != unix.VIRTIO_NET_HDR_GSO_UDP_L4)
		if ok && l.payload <= maxHeaders && h.segmentSize > 0 {
			return l.split(packet, h.segmentSize, deliver)
		}
	}
	return 0
}

// split writes each segment's headers over the end of the segment before it.
func (l layout) split(whole []byte, size int, deliver func(packet []byte)) (count int) {
	var headers [maxHeaders]byte
	copy(headers[:], whole[:l.payload])
	for start := 0; start+l.payload < len(whole); start += size {
		end := min(start+l.payload+size, len(whole))
		packet := whole[start:end:end]
		copy(packet, headers[:l.payload])
		if l.ipv4 {
			put16(packet[ipv4ID:], get16(packet[ipv4ID:])+count)
		}
		l.setLengths(packet)
		transport := packet[l.transport:]
		if l.tcp {
			binary.BigEndian.PutUint32(transport[tcpSeq:], binary.BigEndian.Uint32(transport[tcpSeq:])+uint32(start))
			if end < len(whole) {
				transport[tcpFlags] &^= flagFIN | flagPSH
			}
		}
		putSum(transport[l.checksumGap():], fold(l.pseudoSum(packet)))
		finish(transport, l.checksumGap())
		deliver(packet)
		count++
	}
	return count
}
