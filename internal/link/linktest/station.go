package linktest

import (
	"bytes"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// station is a table, and the frames that it has sent on one port.
type station struct {
	*link.Table
	port wire.Port
	sent [][]byte
}

// frames returns what the table has to send on a port. What it sends on others is lost.
func (s *station) frames(now mono.Time, port wire.Port) [][]byte {
	if port != s.port {
		s.port, s.sent = port, nil
	}
	s.Advance(now)
	sent := s.sent
	s.sent = nil
	return sent
}

func (s *station) Frame(port wire.Port, frame []byte) {
	if port == s.port {
		s.sent = append(s.sent, bytes.Clone(frame))
	}
}

func (*station) Event(tally.Event) {}

// deaf is a link.Upper that ignores everything.
type deaf struct{}

func (deaf) HandleMessage(mono.Time, *link.Neighbor, bool, wire.Message) {}
func (deaf) HandleUndelivered(mono.Time, *link.Neighbor, wire.Message)   {}
func (deaf) NeighborUp(mono.Time, *identity.Certificate)                 {}
func (deaf) Cloned(mono.Time)                                            {}
func (deaf) Advert(mono.Time) wire.Message                               { return nil }

func (deaf) SourceOf(wire.Message) identity.ID { return identity.ID{} }
