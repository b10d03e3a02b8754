package nodetest

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"time"

	"castor/internal/base/ippkt"
)

// Packet returns an IP packet of the given size, at least 48, that bears a serial number.
func Packet(src, dst netip.Addr, serial uint32, size int) []byte {
	const experimental = 253
	b := []byte{0x45, 0, byte(size >> 8), byte(size), 0, 0, 0, 0, 64, experimental, 0, 0}
	if src.Is6() {
		b = []byte{0x60, 0, 0, 0, byte((size - 40) >> 8), byte(size - 40), experimental, 64}
	}
	b = binary.BigEndian.AppendUint32(append(append(b, src.AsSlice()...), dst.AsSlice()...), serial)
	return append(b, bytes.Repeat([]byte("plaintext"), size/9+1)[:size-len(b)]...)
}

// Send writes a packet unlike any before it, and returns it.
func (h *Host) Send(to netip.Addr, size int) []byte {
	src := h.IPv4()
	if to.Is6() {
		src = h.Certificate().IPv6
	}
	h.sent++
	packet := Packet(src, to, h.sent, size)
	h.Write(packet)
	return packet
}

// Join reports, as the host's stack would, that a program has joined a group.
func (h *Host) Join(group netip.Addr) { h.Report(ippkt.Record{Change: ippkt.ToExclude, Group: group}) }

// Leave undoes Join.
func (h *Host) Leave(group netip.Addr) { h.Report(ippkt.Record{Change: ippkt.ToInclude, Group: group}) }

// Report writes a record of IGMP or MLD.
func (h *Host) Report(r ippkt.Record) {
	from := h.IPv4()
	if r.Group.Is6() {
		from = netip.IPv6Unspecified()
	}
	h.Write(ippkt.AppendReport(nil, from, r))
}

// Copies returns how often the host has received a packet.
func (h *Host) Copies(packet []byte) (count int) {
	for _, received := range h.Received {
		if bytes.Equal(received, packet) {
			count++
		}
	}
	return count
}

// Connect sends one packet and waits until it has arrived and all is quiet.
func (m *Mesh) Connect(from, to *Host) {
	m.tb.Helper()
	packet := from.Send(to.IPv4(), 100)
	m.Until(4*time.Second, "first packet to "+to.Name, func() bool { return to.Copies(packet) > 0 })
	m.Run(100 * time.Millisecond)
}

// Stream sends packets at a steady pace, waits for stragglers, and returns how
// many never came. It fails the test if one came twice.
func (m *Mesh) Stream(from, to *Host, count int, gap time.Duration) (lost int) {
	m.tb.Helper()
	before, copies := len(to.Received), map[string]int{}
	for range count {
		copies[string(from.Send(to.IPv4(), 100))] = 0
		m.Run(gap)
	}
	m.Run(4 * time.Second)
	for _, packet := range to.Received[before:] {
		if copies[string(packet)]++; copies[string(packet)] > 1 {
			m.tb.Fatalf("%s received a packet twice", to.Name)
		}
	}
	for _, n := range copies {
		lost += 1 - n
	}
	return lost
}

// Ping sends packets at a steady pace over IPv4, and echoes each back. It returns
// how many had no answer, and the longest time between two answers.
func (m *Mesh) Ping(from, to *Host, count int, gap time.Duration) (lost int, silence time.Duration) {
	const size, serialAt, steps = 84, 20, 10
	from.Received, to.Received = nil, nil
	first, answered := from.sent+1, m.Now
	lost = count
	// More follow, as they would, so that the last that count can be retransmitted.
	for step := range (count + int(3*time.Second/gap)) * steps {
		if step%steps == 0 {
			from.Send(to.IPv4(), size)
		}
		m.Run(gap / steps)
		requests, replies := to.Received, from.Received
		from.Received, to.Received = nil, nil
		for _, p := range requests {
			if len(p) == size {
				to.Write(Packet(to.IPv4(), from.IPv4(), binary.BigEndian.Uint32(p[serialAt:]), size))
			}
		}
		for _, p := range replies {
			if len(p) == size && binary.BigEndian.Uint32(p[serialAt:])-first < uint32(count) {
				lost, silence, answered = lost-1, max(silence, m.Now.Sub(answered)), m.Now
			}
		}
	}
	return lost, silence
}
