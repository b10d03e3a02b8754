// Package castor runs the daemon's own core in the simulator.
package castor

import (
	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/sim/protocol"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const linkMTU = 1500

// Protocol starts nodes with a configuration, into which it puts each member's
// credentials and randomness.
type Protocol struct {
	node.Config
	// TracerFor, if set, gives each node its own Config.Tracer.
	TracerFor func(*identity.Certificate) node.Tracer
}

// Start implements protocol.Protocol.
func (p Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	// The choice of cipher must not depend on the machine that simulates.
	p.Credentials, p.Random, p.HardwareAES = member.Credentials, member.Random, true
	p.Driver = link.Driver{
		Rate: func(port wire.Port, to wire.MAC) link.BitRate {
			return link.BitRate(member.Rate(protocol.Port(port), to))
		},
		Signal: func(port wire.Port, from wire.MAC) link.Signal {
			return link.Signal(member.Signal(protocol.Port(port), from))
		},
		Load:    func(port wire.Port) float64 { return member.Load(protocol.Port(port)) },
		Backlog: func(port wire.Port) int { return member.Queued(protocol.Port(port)) },
	}
	if p.TracerFor != nil {
		p.Tracer = p.TracerFor(member.Credentials.Certificate)
	}
	core, err := node.New(now, p.Config, output{out})
	return router{core}, err
}

// Kind implements protocol.Protocol.
func (Protocol) Kind(frame []byte) string {
	f, _ := wire.ParseFrame(frame) // a bad frame has no kind, or fails below
	switch f.Kind {
	case wire.KindTagged, wire.KindSigned:
		if f.Bytes == nil {
			break
		}
		if b, err := wire.ParseBroadcast(f); err == nil {
			return broadcastKind(b.Messages)
		}
	case wire.KindData:
		return "unicast_data"
	case wire.KindControl:
		return "unicast_control"
	case wire.KindOpen, wire.KindReply, wire.KindFinish:
		return "link_handshake"
	}
	return "other"
}

func broadcastKind(messages []byte) string {
	kind := "beacon"
	for {
		message, rest, err := wire.NextMessage(messages)
		if err != nil {
			return kind
		}
		if t := message.Type(); t == wire.TypePKT || t == wire.TypeSignedPKT || t == wire.TypeBundle || t == wire.TypeFragment {
			return "broadcast_data"
		}
		kind, messages = "broadcast_control", rest
	}
}

// IsData implements protocol.Protocol.
func (Protocol) IsData(frame []byte) bool {
	f, err := wire.ParseFrame(frame)
	return err == nil && f.Kind == wire.KindData
}

type router struct{ *node.Node }

func (r router) AddPort(now mono.Time, port protocol.Port, mac [6]byte) {
	r.SetPort(now, wire.Port(port), mac, linkMTU)
}

func (r router) HandleFrame(now mono.Time, port protocol.Port, frame []byte) {
	r.Node.HandleFrame(now, wire.Port(port), frame)
}

func (r router) HandleUndelivered(now mono.Time, port protocol.Port, frame []byte) {
	r.Node.HandleUndelivered(now, wire.Port(port), frame)
}

type output struct{ protocol.Output }

func (o output) Frame(port wire.Port, frame []byte) { o.Output.Frame(protocol.Port(port), frame) }

func (output) Event(node.Event) {}
