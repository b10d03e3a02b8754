package attack

import "castor/internal/wire"

// eavesdrop reads all that honest radios in range send, whoever it is for.
// Frames are authenticated, but only payloads are encrypted.
func (in *insider) eavesdrop(pkt func(wire.PKT), ack func(wire.ACK)) {
	if in.handles == nil {
		in.handles = handles{}
		in.Tap = in.handles.note
	}
	in.host.Eavesdrop(func(frame []byte) {
		f, err := wire.ParseFrame(frame)
		if err != nil || in.accomplices[f.From] {
			return
		}
		for m, rest, err := wire.NextMessage(messagesOf(f)); err == nil; m, rest, err = wire.NextMessage(rest) {
			m := in.handles.lengthen(f, m)
			if p, ok := parsePKT(m); ok {
				pkt(p)
			}
			for _, each := range parseACKs(m) {
				ack(each)
			}
		}
	})
}

func messagesOf(f wire.Frame) []byte {
	switch f.Kind {
	case wire.KindData, wire.KindControl:
		u, _ := wire.ParseUnicast(f) // honest frames parse
		return u.Messages
	case wire.KindTagged, wire.KindSigned:
		b, _ := wire.ParseBroadcast(f)
		return b.Messages
	default:
		return nil
	}
}

// handles holds the latest PKT under each handle of each link. Attackers are granted them all, even
// those defined out of their range: a PKT's proof would tell a patient listener its flow anyway.
type handles map[linkHandle]wire.Ref

type linkHandle struct {
	from, to wire.MAC
	handle   wire.Handle
}

func (all handles) note(frame []byte) {
	f, err := wire.ParseFrame(frame)
	if err != nil || f.Kind != wire.KindData {
		return
	}
	for m, rest, err := wire.NextMessage(messagesOf(f)); err == nil; m, rest, err = wire.NextMessage(rest) {
		if p, ok := all.resolve(f, m); ok {
			all[linkHandle{f.From, f.To, p.Handle}] = p.Ref
		}
	}
}

func (all handles) resolve(f wire.Frame, m wire.Message) (p wire.ShortPKT, ok bool) {
	if m.Type() != wire.TypeShortPKT {
		return p, false
	}
	p, err := wire.ParseShortPKT(m)
	latest, known := all[linkHandle{f.From, f.To, p.Handle}]
	p.Resolve(latest)
	return p, err == nil && (known || p.Defines)
}

// lengthen returns the long form of a message in a frame.
func (all handles) lengthen(f wire.Frame, m wire.Message) wire.Message {
	if p, ok := all.resolve(f, m); ok {
		return p.AppendLong(nil)
	}
	if m.Type() == wire.TypeShortACKs {
		acks, err := wire.ParseShortACKs(m)
		if latest, known := all[linkHandle{f.To, f.From, acks.Handle}]; known && err == nil {
			m, _ = acks.AppendLong(nil, latest)
		}
	}
	return m
}
