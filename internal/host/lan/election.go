package lan

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/mdlayher/ethernet"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// Of the nodes on one LAN only one serves, as all have the same MAC address. Each broadcasts hellos,
// and stands by while it hears a better one. A hello counts only if it echoes a recent one of
// the hearer's, so a host can't silence its node with a recording from elsewhere.
const (
	helloType   ethernet.EtherType = 0x88b6
	helloPeriod                    = time.Second
	// A port serves once it has been the best for listenTime. helloGap is the least time between two hellos.
	listenTime = 300 * time.Millisecond
	helloGap   = 50 * time.Millisecond
	// rivalLife, from the hello that a rival has echoed, allows for two lost ones.
	rivalLife = 4500 * time.Millisecond
	maxRivals = 16

	helloVersion = 1
	markSize     = 16
	helloTagSize = 16
)

// standing is a hello's flags. The higher standing wins, and among equals the higher id.
type standing uint8

const (
	// serving keeps a node that returns from taking the hosts back.
	serving standing = 1 << iota
	// connected is that of a node with a neighbour.
	connected
	leaving
)

// mark names one hello: its port's id, and that port's age.
type mark struct {
	id  uint64
	age time.Duration
}

func (m mark) append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, m.id), uint64(m.age))
}

func parseMark(b []byte) mark {
	return mark{binary.BigEndian.Uint64(b), time.Duration(binary.BigEndian.Uint64(b[8:]))}
}

type rival struct {
	mark
	mac      wire.MAC
	standing standing
	// It is echoed for rivalLife from heard, and counts until liveUntil.
	heard, liveUntil mono.Time
}

type election struct {
	id                   uint64
	born, helloAt, spoke mono.Time
	// serveAt is mono.Never unless the port is about to serve. said is the standing in its latest hello.
	serveAt mono.Time
	said    standing
	serving bool
	rivals  []*rival
}

func newElection(now mono.Time, id uint64) election {
	return election{id: id, born: now, serveAt: mono.Never, helloAt: now, spoke: mono.LongAgo}
}

// Serving is false while another node serves the port's LAN, and for a moment at first.
func (e *election) Serving() bool { return e.serving }

func (e *election) helloSoon() { e.helloAt = min(e.helloAt, e.spoke.Add(helloGap)) }

func (s *Server) standingOf(p *Port) (own standing) {
	if p.serving {
		own |= serving
	}
	if !s.node.Alone() {
		own |= connected
	}
	return own
}

// elect starts or ends the serving of a port, and returns its next deadline.
func (s *Server) elect(now mono.Time, p *Port) mono.Time {
	p.rivals = slices.DeleteFunc(p.rivals, func(r *rival) bool { return now.Sub(r.heard) > rivalLife })
	own := s.standingOf(p)
	// A server gives way only to another server, so that the LAN is never left without one.
	beats := func(r *rival) bool {
		return now < r.liveUntil && r.standing&leaving == 0 && r.standing&serving >= own&serving && (r.standing > own || r.standing == own && r.id > p.id)
	}
	switch {
	case slices.ContainsFunc(p.rivals, beats):
		if p.serveAt = mono.Never; p.serving {
			s.standBy(now, p)
		}
	case now >= p.serveAt:
		p.setServing(now, true)
	case !p.serving:
		p.serveAt = min(p.serveAt, now.Add(listenTime))
	}
	if own = s.standingOf(p); own != p.said {
		p.helloSoon()
	}
	if now >= p.helloAt {
		s.sendHello(now, p, own)
		if p.said, p.spoke, p.helloAt = own, now, now.Add(helloPeriod); now.Sub(p.born) < listenTime {
			p.helloAt = now.Add(listenTime / 3)
		}
	}
	return min(p.helloAt, p.serveAt)
}

func (s *Server) sendHello(now mono.Time, p *Port, own standing) {
	hello := mark{p.id, now.Sub(p.born)}.append([]byte{helloVersion, byte(own), byte(len(p.rivals))})
	for _, r := range p.rivals {
		hello = r.append(hello)
	}
	p.Send(Header{wire.BroadcastMAC, p.MAC, helloType}, append(hello, s.helloTag(p.MAC, hello)...))
}

func (s *Server) helloTag(from wire.MAC, hello []byte) []byte {
	return s.helloKey.Sum(append(from[:], hello...))[:helloTagSize]
}

func (s *Server) hearHello(now mono.Time, p *Port, from wire.MAC, hello []byte) {
	const headerSize = 3
	if p.AccessPoint || len(hello) < headerSize || hello[0] != helloVersion {
		return
	}
	end := headerSize + (1+int(hello[2]))*markSize
	if len(hello) < end+helloTagSize {
		return
	}
	if _, member := s.helloKey.Check(append(from[:], hello[:end]...), hello[end:end+helloTagSize]); !member {
		return
	}
	r := p.noteRival(now, parseMark(hello[headerSize:]))
	if r == nil {
		return
	}
	r.mac, r.standing = from, standing(hello[1])&(serving|connected|leaving)
	for echoes := hello[headerSize+markSize : end]; len(echoes) > 0; echoes = echoes[markSize:] {
		if echo := parseMark(echoes); echo.id == p.id {
			r.liveUntil = p.born.Add(echo.age + rivalLife)
		}
	}
}

// noteRival returns nil for the port's own hello, and for one that is not the latest of its port.
func (e *election) noteRival(now mono.Time, m mark) *rival {
	i := slices.IndexFunc(e.rivals, func(r *rival) bool { return r.id == m.id })
	if m.id == e.id || i >= 0 && m.age <= e.rivals[i].age {
		return nil
	}
	if i < 0 {
		if len(e.rivals) == maxRivals {
			if i = slices.IndexFunc(e.rivals, func(r *rival) bool { return now >= r.liveUntil }); i < 0 {
				return nil
			}
			e.rivals = slices.Delete(e.rivals, i, i+1)
		}
		i, e.rivals = len(e.rivals), append(e.rivals, &rival{})
		e.helloSoon()
	}
	e.rivals[i].mark, e.rivals[i].heard = m, now
	return e.rivals[i]
}
