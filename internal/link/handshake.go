package link

import (
	"bytes"
	"slices"
	"time"

	"github.com/flynn/noise"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// maxHandshakes bounds the unfinished handshakes of all ports. This node
	// starts at most half, so recorded beacons can't keep a newcomer out.
	maxHandshakes = 256
	// handshakeLife is how long a late answer is still taken.
	handshakeLife = 8 * time.Second
)

// handshake is a run of Noise XX with one station: open, reply, finish. An empty
// frame under the new keys then tells the initiator that the finish arrived.
type handshake struct {
	timer   mono.Timer
	port    *port
	station wire.Station
	mac     wire.MAC
	id      wire.HandshakeID
	// meshKeys are those that the station was heard under. While the mesh changes keys, it may accept no others.
	meshKeys identity.KeysID
	// attempts counts an initiator's tries in a row. It is zero at a responder.
	attempts          int
	openedAt, retryAt mono.Time
	// awaits is the kind of the next frame, or zero if no frame can help.
	awaits wire.Kind
	noise  *noise.HandshakeState
	local  wire.LinkIndex
	// corrected is set once the responder has replaced the echo.
	corrected bool

	// These are set once the other side's hello has been read.
	certificate *identity.Certificate
	mtu         int
	keys        *keys
}

func (t *Table) sendOpen(h *handshake) {
	h.local = t.newIndex()
	h.id.Index, h.awaits = h.local, wire.KindReply
	h.noise = t.self.Handshake(noise.HandshakeXX, true, prologue(h.id), nil)
	t.write(h, wire.KindOpen, nil)
}

func (t *Table) remember(now mono.Time, h *handshake, retryAfter time.Duration) {
	h.port.handshakes[h.station], h.retryAt = h, now.Add(retryAfter)
	h.openedAt, h.port.opening = now, append(h.port.opening, h)
	t.handshakes.Set(&h.timer, now.Add(handshakeLife), h)
}

func prologue(id wire.HandshakeID) []byte { return id.Append([]byte("castor/1 link\x00")) }

func (t *Table) receiveHandshake(now mono.Time, p *port, f wire.Frame) {
	m, err := wire.ParseHandshake(f)
	if err != nil {
		t.counters.Drop(tally.Malformed)
		return
	}
	t.digest(f.Bytes[:len(f.Bytes)-wire.TagSize])
	meshKeys, member := t.meshMAC.Check(t.meshTagged(nil), m.MeshTag)
	if !member {
		t.refuse(now, p, f.From, OtherMesh, 0)
		return
	}
	other := m.ID.Initiator
	if f.Kind == wire.KindReply {
		other = m.ID.Responder
	}
	switch h := p.handshakes[other]; {
	case f.Kind == wire.KindOpen:
		t.answer(now, p, f.From, meshKeys, m, h)
	case h == nil || h.id != m.ID || h.awaits != f.Kind || h.mac != f.From:
		t.counters.Drop(tally.BadHandshake)
	case f.Kind == wire.KindReply && len(m.Noise) == correctionSize:
		t.takeCorrection(h, m)
	default:
		t.complete(now, h, m)
	}
}

// answer replies to an open frame. earlier is the station's running handshake.
func (t *Table) answer(now mono.Time, p *port, mac wire.MAC, meshKeys identity.KeysID, m wire.Handshake, earlier *handshake) {
	if m.ID.Responder != p.station || m.ID.Initiator.Of(t.self.Certificate.ID) || p.hasAnswered(m.ID) {
		t.counters.Drop(tally.Replayed)
		return
	}
	if !p.recent(m.ID.Echo) {
		t.correct(now, p, mac, meshKeys, m.ID)
		return
	}
	// When both start at once, the lower station's handshake goes on, unless a
	// recorded beacon has sent it to an address that the other no longer has.
	if earlier != nil && earlier.attempts > 0 && earlier.mac == mac && now < earlier.retryAt && bytes.Compare(p.station[:], m.ID.Initiator[:]) < 0 {
		return
	}
	if t.handshakes.Len() >= maxHandshakes || !t.answered.Admit(now) {
		t.counters.Drop(tally.OverBudget)
		return
	}
	p.echoes[0].answered[m.ID] = true
	h := &handshake{port: p, station: m.ID.Initiator, mac: mac, meshKeys: meshKeys, id: m.ID, awaits: wire.KindFinish, local: t.newIndex()}
	h.noise = t.self.Handshake(noise.HandshakeXX, false, prologue(h.id), nil)
	if _, _, _, err := h.noise.ReadMessage(nil, m.Noise); err != nil {
		t.counters.Drop(tally.BadHandshake)
		return
	}
	if earlier != nil {
		t.forget(earlier)
	}
	t.remember(now, h, 2*p.retryGap())
	t.write(h, wire.KindReply, t.hello(h))
}

// complete reads a reply or a finish, and makes the link's keys.
func (t *Table) complete(now mono.Time, h *handshake, m wire.Handshake) {
	// Noise can't go on after a failure, and this bounds the work per handshake.
	initiator := h.awaits == wire.KindReply
	h.awaits = 0
	plaintext, first, second, err := h.noise.ReadMessage(nil, m.Noise)
	if err != nil {
		t.counters.Drop(tally.BadHandshake)
		return
	}
	hello, ok := t.readHello(h, plaintext)
	if !ok {
		t.refuse(now, h.port, h.mac, BadCertificate, 0)
		return
	}
	if why, barred := t.barred(h); barred {
		t.refuse(now, h.port, h.mac, why, 0)
		return
	}
	if initiator {
		first, second = t.write(h, wire.KindFinish, t.hello(h))
	}
	if first == nil || t.byIndex[h.local] != nil {
		return
	}
	send, receive := seal.Directions(initiator, first, second)
	shared := t.self.Features & hello.Features
	h.keys = &keys{
		local: h.local, remote: hello.Index, salt: hello.Salt, features: shared, broadcasts: seal.After(hello.Counter), pending: h,
		sealer:  seal.NewCipher(seal.Derive(send[:], "unicast"), shared),
		opener:  seal.NewCipher(seal.Derive(receive[:], "unicast"), shared),
		tagger:  seal.NewMAC(seal.Derive(send[:], "broadcast")),
		checker: seal.NewMAC(seal.Derive(receive[:], "broadcast")),
	}
	t.byIndex[h.local] = h.keys
	if initiator {
		return
	}
	if n := t.establish(now, h); n != nil {
		t.outboxOf(n)
	}
}

func (t *Table) hello(h *handshake) []byte {
	p := h.port
	return wire.Hello{
		Index: h.local, Counter: p.counter, Salt: p.salt, MTU: uint16(p.mtu), Introduction: t.self.Introduction(h.meshKeys),
	}.Append(nil)
}

// readHello checks that the other side is a member, and the one that it claimed.
func (t *Table) readHello(h *handshake, plaintext []byte) (wire.Hello, bool) {
	hello, err := wire.ParseHello(plaintext)
	if err != nil {
		return hello, false
	}
	if h.certificate, err = t.self.Verify(hello.Certificate); err != nil {
		return hello, false
	}
	h.mtu = int(hello.MTU)
	static, err := h.certificate.Key.X25519()
	return hello, err == nil && equal(static, h.noise.PeerStatic()) && h.station.Of(h.certificate.ID)
}

// write sends the next handshake frame. After the last it returns the keys.
func (t *Table) write(h *handshake, kind wire.Kind, payload []byte) (first, second *noise.CipherState) {
	message, first, second, err := h.noise.WriteMessage(nil, payload)
	if err != nil {
		h.awaits = 0
		t.counters.Drop(tally.BadHandshake)
		return nil, nil
	}
	t.emitHandshake(h.port, h.mac, h.meshKeys, kind, h.id, message)
	return first, second
}

func (t *Table) emitHandshake(p *port, to wire.MAC, meshKeys identity.KeysID, kind wire.Kind, id wire.HandshakeID, message []byte) {
	t.frame = wire.AppendHandshake(t.frame[:0], to, p.mac, kind, id, message)
	t.digest(t.frame)
	t.frame = append(t.frame, t.meshMAC.SumUnder(meshKeys, t.meshTagged(nil))[:wire.TagSize]...)
	t.emit(p, t.frame)
}

func (t *Table) newIndex() wire.LinkIndex {
	for {
		if index := wire.LinkIndex(t.rand.Uint32()); t.byIndex[index] == nil {
			return index
		}
	}
}

func (t *Table) forget(h *handshake) {
	if h.keys != nil {
		delete(t.byIndex, h.keys.local)
	}
	t.handshakes.Stop(&h.timer)
	if h.port.handshakes[h.station] == h {
		delete(h.port.handshakes, h.station)
	}
	h.port.opening = slices.DeleteFunc(h.port.opening, func(other *handshake) bool { return other == h })
}
