package offload

import (
	"bytes"
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// maxSegments is the least that any kernel takes in one UDP packet.
const maxSegments = 64

// Merger joins packets that follow each other in one conversation. It never
// reorders: any other packet ends the run.
type Merger struct {
	// UDP says that the kernel takes merged datagrams.
	UDP bool

	write func(b []byte, packets int)
	// run is room for a header, the first packet, and the payloads of the rest.
	run    []byte
	count  int
	layout layout
	// size is that of the first payload, or zero if nothing more can be added.
	size int
}

// NewMerger returns a merger that hands write what is ready for the device, and
// how many packets went into it.
func NewMerger(write func(b []byte, packets int)) *Merger {
	return &Merger{write: write, run: make([]byte, HeaderSize, MaxSize)}
}

// Add copies a packet, which leaves by the next Flush.
func (m *Merger) Add(packet []byte) {
	l, ok := m.mergeable(packet)
	if ok && l == m.layout && m.continues(packet) {
		m.extend(packet)
		return
	}
	m.Flush()
	m.run, m.count, m.layout = append(m.run, packet...), 1, l
	if ok && !l.pushed(packet) {
		m.size = len(packet) - l.payload
	}
}

// Flush writes the run.
func (m *Merger) Flush() {
	if m.count == 0 {
		return
	}
	var h header
	if l, packet := m.layout, m.run[HeaderSize:]; m.count > 1 {
		h = header{unix.VIRTIO_NET_HDR_F_NEEDS_CSUM, l.kind(), l.payload, m.size, l.transport, l.checksumGap()}
		l.setLengths(packet)
		putSum(packet[l.transport+l.checksumGap():], fold(l.pseudoSum(packet)))
	}
	h.put(m.run)
	m.write(m.run, m.count)
	m.run, m.count, m.size = m.run[:HeaderSize], 0, 0
}

// mergeable accepts plain data: no IP options, fragments or unusual TCP flags.
func (m *Merger) mergeable(packet []byte) (layout, bool) {
	var transport int
	var protocol byte
	switch {
	case len(packet) > ipv4Size && packet[0] == 4<<4|ipv4Size/4 && get16(packet[ipv4Length:]) == len(packet) &&
		get16(packet[ipv4Fragment:])&^dontFragment == 0:
		transport, protocol = ipv4Size, packet[ipv4Protocol]
	case len(packet) > ipv6Size && packet[0]>>4 == 6 && get16(packet[ipv6Length:]) == len(packet)-ipv6Size:
		transport, protocol = ipv6Size, packet[ipv6Protocol]
	}
	l, ok := layoutAt(packet, transport, protocol == unix.IPPROTO_TCP)
	switch b := packet[transport:]; {
	case !ok || l.payload == len(packet):
		return l, false
	case l.tcp:
		return l, b[tcpFlags]&^flagPSH == flagACK
	default:
		return l, m.UDP && protocol == unix.IPPROTO_UDP && get16(b[udpLength:]) == len(b) && get16(b[udpChecksum:]) != 0
	}
}

// continues reports whether splitting the longer run would give the packet back.
// The kernel trusts a merged packet, so checksums are verified here.
func (m *Merger) continues(packet []byte) bool {
	l, first := m.layout, m.run[HeaderSize:]
	if size := len(packet) - l.payload; size > m.size || len(first)+size > maxPacket {
		return false
	}
	return m.continuesIP(first, packet) && m.continuesTransport(first[l.transport:], packet[l.transport:]) &&
		l.intact(packet) && (m.count > 1 || l.intact(first))
}

func (m *Merger) continuesIP(first, next []byte) bool {
	if !m.layout.ipv4 {
		return same(first, next, 0, ipv6Length) && same(first, next, ipv6Protocol, ipv6Size)
	}
	// The ID of a packet that can't be fragmented means nothing (RFC 6864).
	numbered := get16(first[ipv4Fragment:]) == dontFragment || uint16(get16(next[ipv4ID:])-get16(first[ipv4ID:])) == uint16(m.count)
	return numbered && same(first, next, 0, ipv4Length) && same(first, next, ipv4Fragment, ipv4Checksum) &&
		same(first, next, ipv4Source, ipv4Size)
}

func (m *Merger) continuesTransport(first, next []byte) bool {
	if !m.layout.tcp {
		return same(first, next, 0, portsSize)
	}
	headerSize := m.layout.payload - m.layout.transport
	advance := binary.BigEndian.Uint32(next[tcpSeq:]) - binary.BigEndian.Uint32(first[tcpSeq:])
	return advance == uint32(len(first)-headerSize) && same(first, next, 0, portsSize) && same(first, next, tcpAck, tcpFlags) &&
		same(first, next, tcpWindow, tcpChecksum) && same(first, next, tcpChecksum+2, headerSize)
}

func (m *Merger) extend(packet []byte) {
	l := m.layout
	m.run = append(m.run, packet[l.payload:]...)
	m.count++
	if l.pushed(packet) {
		m.run[HeaderSize+l.transport+tcpFlags] |= flagPSH
	}
	if l.pushed(packet) || len(packet)-l.payload < m.size || m.count == maxSegments {
		m.Flush()
	}
}

func same(a, b []byte, from, to int) bool { return bytes.Equal(a[from:to], b[from:to]) }

func (l layout) pushed(packet []byte) bool { return l.tcp && packet[l.transport+tcpFlags]&flagPSH != 0 }

func (l layout) kind() uint8 {
	switch {
	case !l.tcp:
		return unix.VIRTIO_NET_HDR_GSO_UDP_L4
	case l.ipv4:
		return unix.VIRTIO_NET_HDR_GSO_TCPV4
	}
	return unix.VIRTIO_NET_HDR_GSO_TCPV6
}
