package link

import (
	"encoding/binary"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// An open frame echoes the counter of a broadcast of the responder's, to show that it is
	// no recording. A counter is accepted for between one and two times echoPeriod.
	echoPeriod = 5 * time.Second
	// correctionSize is less than that of any Noise message.
	correctionSize = 8
)

// echoes is the first broadcast counter of a period, and the handshakes that
// were answered in it.
type echoes struct {
	first    uint64
	answered map[wire.HandshakeID]bool
}

func (p *port) startEchoPeriod(now mono.Time) {
	p.echoes = [2]echoes{{first: p.counter + 1, answered: map[wire.HandshakeID]bool{}}, p.echoes[0]}
	p.echoesEnds = now.Add(echoPeriod)
}

// recent reports whether an open frame with this echo can't be an old recording.
func (p *port) recent(echo uint64) bool { return p.echoes[1].first <= echo && echo <= p.counter }

func (p *port) hasAnswered(id wire.HandshakeID) bool {
	return p.echoes[0].answered[id] || p.echoes[1].answered[id]
}

// correct answers a stale echo with the current counter, in place of a Noise
// message. The initiator can't tell a recorded beacon from a live one, so a
// stranger could otherwise feed it stale echoes for ever.
func (t *Table) correct(now mono.Time, p *port, mac wire.MAC, meshKeys identity.KeysID, id wire.HandshakeID) {
	t.counters.Drop(tally.Replayed)
	if t.corrections.Admit(now) {
		p.echoes[0].answered[id] = true
		t.emitHandshake(p, mac, meshKeys, wire.KindReply, id, binary.BigEndian.AppendUint64(nil, p.counter))
	}
}

// takeCorrection opens again, with the new counter. A correction is no recording, as it repeats the
// handshake's random index.
func (t *Table) takeCorrection(h *handshake, m wire.Handshake) {
	if h.corrected {
		t.counters.Drop(tally.BadHandshake)
		return
	}
	h.corrected, h.id.Echo = true, binary.BigEndian.Uint64(m.Noise)
	t.sendOpen(h)
}
