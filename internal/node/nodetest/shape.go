package nodetest

import (
	"encoding/binary"
	"time"

	"castor/internal/base/mono"
)

// shape is what one direction of a link does to frames.
type shape struct {
	megabits, loss float64
	busyUntil      mono.Time
}

// Shape gives the links of a path a rate, which is unlimited if zero, and a share of frames that they lose. Their queues have no bound.
func (m *Mesh) Shape(path string, megabits, loss float64) {
	m.eachLink(path, func(a, b *Host) {
		if a.shapes[b] == nil {
			a.shapes[b] = new(shape)
		}
		a.shapes[b].megabits, a.shapes[b].loss = megabits, loss
	})
}

func (m *Mesh) applyShape(f *Frame) {
	s := f.From.shapes[f.To]
	if s == nil {
		return
	}
	var takes time.Duration
	if s.megabits > 0 {
		takes = time.Duration(float64(8000*len(f.Bytes)) / s.megabits)
	}
	s.busyUntil = max(s.busyUntil, m.Now).Add(takes + 1)
	f.Extra, f.Lost = s.busyUntil.Sub(m.Now), s.loss > 0 && m.Rand.Float64() < s.loss
}

// Datagrams is a UDP conversation at a steady pace, which runs until it is stopped.
type Datagrams struct {
	// Delays has that of each datagram that was sent, or a negative one if it has not arrived.
	Delays []time.Duration

	sentAt  []mono.Time
	size    int
	stopped bool
}

const udp, dscpAt, protocolAt, portAt, numberAt = 17, 1, 9, 22, 28

// StartDatagrams sends IPv4 packets of a size and a DSCP, a gap apart. They don't show in Host.Received.
func (m *Mesh) StartDatagrams(from, to *Host, size int, gap time.Duration, dscp uint8) *Datagrams {
	d, port := &Datagrams{size: size}, uint16(len(m.datagrams))
	m.datagrams = append(m.datagrams, d)
	var send func()
	send = func() {
		if d.stopped {
			return
		}
		packet := Packet(from.IPv4(), to.IPv4(), uint32(port), size)
		packet[dscpAt], packet[protocolAt] = dscp<<2, udp
		binary.BigEndian.PutUint32(packet[numberAt:], uint32(len(d.sentAt)))
		d.sentAt, d.Delays = append(d.sentAt, m.Now), append(d.Delays, -1)
		from.Write(packet)
		m.After(gap, send)
	}
	m.After(0, send)
	return d
}

// takeDatagram reports whether a packet is one of a conversation's.
func (m *Mesh) takeDatagram(packet []byte) bool {
	if len(m.datagrams) == 0 || len(packet) < numberAt+4 || packet[protocolAt] != udp {
		return false
	}
	d, number := m.datagrams[binary.BigEndian.Uint16(packet[portAt:])], binary.BigEndian.Uint32(packet[numberAt:])
	if d.Delays[number] >= 0 {
		m.tb.Fatalf("datagram %d arrived twice", number)
	}
	d.Delays[number] = m.Now.Sub(d.sentAt[number])
	return true
}

// Stop ends the conversation.
func (d *Datagrams) Stop() { d.stopped = true }

// Late counts the datagrams sent since a time that have not arrived within a limit, and all that were sent since.
func (d *Datagrams) Late(since mono.Time, limit time.Duration) (late, sent int) {
	for i, delay := range d.Delays {
		if d.sentAt[i] >= since {
			if sent++; delay < 0 || delay > limit {
				late++
			}
		}
	}
	return late, sent
}

// Megabits returns the rate at which the datagrams arrived between two times.
func (d *Datagrams) Megabits(from, until mono.Time) float64 {
	bytes := 0
	for i, delay := range d.Delays {
		if at := d.sentAt[i].Add(delay); delay >= 0 && at >= from && at < until {
			bytes += d.size
		}
	}
	return 8 * float64(bytes) / 1e6 / until.Sub(from).Seconds()
}
