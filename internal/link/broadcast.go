package link

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// maxTags is the most neighbours that get a tag each. Beyond it a broadcast is
// signed, so that a crowd, real or made up, can't make it grow.
const maxTags = 32

// lifeSpan tells whether two counters are from one life of a port, which lasts from when
// it comes up until it goes down. Each life starts its counter at random, and so
// almost surely further than this from any other's.
const lifeSpan = 1 << 32

func sameLife(a, b uint64) bool { return max(a, b)-min(a, b) < lifeSpan }

// Broadcast sends a message to all neighbours, at once.
func (t *Table) Broadcast(now mono.Time, head, payload []byte) {
	for _, p := range t.ports {
		if len(p.neighbors) == 0 {
			continue
		}
		if room := p.broadcastRoom(); len(head)+len(payload) > room {
			t.fragment(head, payload, room, func(piece []byte) { t.broadcastOn(now, p, piece) })
		} else {
			t.whole = append(append(t.whole[:0], head...), payload...)
			t.broadcastOn(now, p, t.whole)
		}
	}
}

// BroadcastNear sends a message that fits one frame to all on a neighbour's port.
func (t *Table) BroadcastNear(now mono.Time, n *Neighbor, m wire.Message) {
	t.broadcastOn(now, n.port, m)
}

func (p *port) broadcastRoom() int {
	mtu := p.mtu
	for _, n := range p.neighbors {
		mtu = min(mtu, n.linkMTU())
	}
	// This leaves room for tags even if the frame is signed, as neighbours may
	// expire between two fragments.
	proofSize := min(len(p.neighbors), maxTags) * wire.TagSize
	if p.cost > 0 {
		mtu -= wire.PortCostSize
	}
	return mtu + wire.EthernetSize - wire.BroadcastHeaderSize - proofSize - wire.TagSize
}

// broadcastOn sends one broadcast frame, which is a beacon if messages is empty.
func (t *Table) broadcastOn(now mono.Time, p *port, messages []byte) {
	t.dropSilent(now)
	if now >= p.echoesEnds {
		p.startEchoPeriod(now)
	}
	t.findGoodCost(now, p)
	messages = t.withPortCost(p, t.withAdvert(now, p, messages))
	kind, proofSize := wire.KindTagged, len(p.neighbors)*wire.TagSize
	if len(p.neighbors) > maxTags {
		kind, proofSize = wire.KindSigned, len(identity.Signature{})
	}
	p.counter++
	frame := wire.AppendBroadcast(t.frame[:0], p.mac, kind, wire.Broadcast{
		Station: p.station, Counter: p.counter, MTU: uint16(p.mtu),
		Interval: t.scheduleBeacon(now, p), Leaf: t.leaf, Messages: messages,
	}, proofSize)
	body := len(frame)
	digest := t.digest(frame)
	if kind == wire.KindSigned {
		signature := t.self.Key.Sign(identity.ForBroadcast, salted(p.salt, digest))
		frame = append(frame, signature[:]...)
	} else {
		for _, n := range t.neighbors {
			if n.port == p {
				frame = append(frame, n.keys.tagger.Sum(digest)[:wire.TagSize]...)
			}
		}
	}
	frame = append(frame, t.meshMAC.Sum(t.meshTagged(frame[body:]))[:wire.TagSize]...)
	t.frame = frame
	t.emit(p, frame)
}

// withAdvert adds the advert to a broadcast's messages, so that it needs no frame of its own.
func (t *Table) withAdvert(now mono.Time, p *port, messages []byte) []byte {
	if len(p.neighbors) == 0 || len(messages) > 0 && len(messages)+wire.MaxAdvertSize > p.broadcastRoom() {
		return messages
	}
	advert := wire.ShortenAdvert(t.advertFor(now, p), p.broadcastRoom()-len(messages))
	if advert == nil {
		return messages
	}
	t.startTrains(now)
	t.advertised = append(append(t.advertised[:0], messages...), advert...)
	return t.advertised
}

// digest hashes the part of a frame that its tags cover. The result is valid
// until the next call.
func (t *Table) digest(covered []byte) []byte {
	sum := sha256.Sum256(covered)
	t.macInput = append(t.macInput[:0], sum[:]...)
	return t.macInput[:sha256.Size:sha256.Size]
}

// meshTagged returns what a mesh tag covers: the last digest, and the proof that follows it in the frame.
func (t *Table) meshTagged(proof []byte) []byte {
	t.macInput = append(t.macInput[:sha256.Size], proof...)
	return t.macInput
}

func salted(salt uint64, digest []byte) []byte {
	return append(binary.BigEndian.AppendUint64(nil, salt), digest...)
}

func equal(a, b []byte) bool { return subtle.ConstantTimeCompare(a, b) == 1 }

func (t *Table) receiveBroadcast(now mono.Time, p *port, f wire.Frame) {
	b, err := wire.ParseBroadcast(f)
	if err != nil {
		t.counters.Drop(tally.Malformed)
		return
	}
	digest := t.digest(f.Bytes[:wire.BroadcastHeaderSize+len(b.Messages)])
	meshKeys, member := t.meshMAC.Check(t.meshTagged(b.Proof), b.MeshTag)
	switch n := p.neighbors[b.Station]; {
	case !member:
		t.refuse(now, p, f.From, OtherMesh, 0)
	case b.Station.Of(t.self.Certificate.ID):
		t.heardOwnKey(now, p, f.From, b)
	case n == nil:
		t.initiate(now, p, f.From, meshKeys, b)
	case sameLife(b.Counter, n.keys.broadcasts.Newest()) && !n.keys.broadcasts.Fresh(b.Counter):
		t.counters.Drop(tally.Replayed)
	case f.Kind == wire.KindTagged && n.keys.broadcasts.Fresh(b.Counter) && n.tagged(b, digest),
		f.Kind == wire.KindSigned && n.signed(now, b, digest):
		t.accept(now, n, f, b)
	default:
		// A forgery, or the neighbour has lost its keys. In that case it starts a
		// handshake when it hears this node, and until then the old keys stay.
		t.counters.Drop(tally.BadTag)
		t.remind(now, p)
	}
}

func (n *Neighbor) tagged(b wire.Broadcast, digest []byte) bool {
	want := n.keys.checker.Sum(digest)[:wire.TagSize]
	for tag := range slices.Chunk(b.Proof[:min(len(b.Proof), maxTags*wire.TagSize)], wire.TagSize) {
		if equal(tag, want) {
			return true
		}
	}
	return false
}

// signed checks a broadcast that is no repeat. It skips one from another life of the
// sender's port, or a stranger's recordings could use up the neighbour's budget.
func (n *Neighbor) signed(now mono.Time, b wire.Broadcast, digest []byte) bool {
	return sameLife(b.Counter, n.keys.broadcasts.Newest()) && n.Account.Admit(now, ratelimit.SignedBroadcast) &&
		n.Certificate.Key.Verify(identity.ForBroadcast, salted(n.keys.salt, digest), identity.Signature(b.Proof))
}

func (t *Table) accept(now mono.Time, n *Neighbor, f wire.Frame, b wire.Broadcast) {
	if newest := n.keys.broadcasts.Newest(); b.Counter > newest {
		n.mac, n.mtu, n.leaf, n.interval = f.From, int(b.MTU), b.Leaf, max(b.Interval, wire.IntervalUnit)
		missed := b.Counter - newest - 1
		if n.keys.resumed { // those were sent out of range
			missed, n.keys.resumed, n.keys.broadcasts = 0, false, seal.After(b.Counter-1)
		}
		t.noteBroadcast(now, n, missed)
		n.noteBeacons(now, missed)
		t.noteSignal(n)
		t.hearPortCost(n, b.Messages)
		t.appraise(now, n)
	}
	n.keys.broadcasts.Mark(b.Counter)
	t.hear(now, n)
	if n.isFalse(now) {
		// Floods must find a way that data can follow.
		t.test(now, n)
	} else if len(b.Messages) > 0 {
		t.deliver(now, n, true, b.Messages)
	}
}

// heardOwnKey tells a clone from this node's own other port on the same channel,
// and from a recording made before a port changed its address.
func (t *Table) heardOwnKey(now mono.Time, p *port, from wire.MAC, b wire.Broadcast) {
	sent := func(own *port) bool { return own.mac == from || sameLife(b.Counter, own.counter) }
	if !slices.ContainsFunc(t.ports, sent) {
		t.refuse(now, p, from, Clone, 0)
		t.upper.Cloned(now)
	}
}
