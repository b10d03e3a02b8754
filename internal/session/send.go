package session

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/ratelimit"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// maxKept bounds the packets of which a copy is kept for a rescue.
	maxKept = 1536
	// pingSize is that of ping's default packet.
	pingSize = 84
	// After doubtAfter without an ACK, calls find out whether the peer is gone.
	doubtAfter = 8 * time.Second
)

// rescueRate keeps the rescues of one peer's packets from feeding congestion.
var rescueRate = ratelimit.Rate{Every: 10 * time.Millisecond, Burst: 128}

// HandlePacket takes an IP packet from this node's own stack.
func (t *Table) HandlePacket(now mono.Time, packet []byte) {
	src, dst, ok := ippkt.Addresses(packet)
	switch own := t.self.Certificate; {
	case !ok:
		t.counters.Drop(tally.Malformed)
	case !t.unicast(dst):
		t.Groups.HandlePacket(now, packet)
	case !own.Owns(src) && !t.behind(src) || own.Owns(dst):
		t.counters.Drop(tally.WrongAddress)
	case !t.inMesh(dst):
		t.sendBeyond(now, packet, dst)
	default:
		if p := t.byAddr[dst]; p.ready(now) {
			t.send(now, p, packet, nil)
		} else {
			t.wait(now, wire.Target{Addr: dst}, packet, nil)
		}
	}
}

func (t *Table) inMesh(addr netip.Addr) bool {
	return t.self.Certificate.IPv4.Contains(addr) || t.prefix.Contains(addr)
}

func (t *Table) unicast(addr netip.Addr) bool {
	network := t.self.Certificate.IPv4
	return addr.IsGlobalUnicast() && (!network.Contains(addr) || network.Contains(addr.Next()))
}

// refuse tells the sender of a packet that nobody is there.
func (t *Table) refuse(packet []byte) {
	t.counters.Drop(tally.Unreachable)
	if icmp := ippkt.Unreachable(packet); icmp != nil {
		t.out.Packet(icmp)
	}
}

// send sends a packet, or else a probe, to a peer that is ready.
func (t *Table) send(now mono.Time, p *peer, packet []byte, pr *probe) {
	t.sendAs(now, p, wire.PayloadIP, packet, pr)
}

func (t *Table) sendAs(now mono.Time, p *peer, kind wire.PayloadKind, packet []byte, pr *probe) {
	t.router.Send(now, p.flow, t.pack(now, p, kind, packet, pr))
}

// pack makes a parcel for a peer that is ready, and renews its session if that is due.
func (t *Table) pack(now mono.Time, p *peer, kind wire.PayloadKind, packet []byte, pr *probe) *parcel {
	t.touch(now, p, wanted)
	s := p.current
	if s.renewalDue(now) || p.flow.Silence(now) >= doubtAfter {
		t.call(now, p)
	}
	if pr != nil && s.features&wire.FeatureHidden != 0 {
		packet = make([]byte, cmp.Or(p.lastSize, pingSize)) // or its size would give it away
	} else if kind == wire.PayloadIP {
		p.lastSize = len(packet)
	}
	c := t.spareParcels.Get()
	*c = parcel{
		table: t, peer: p, probe: pr, plaintext: packet, copied: c.copied,
		session: s, envelope: wire.Envelope{Kind: kind},
	}
	if pr != nil {
		c.envelope.Kind, pr.result.Name, pr.result.Err = wire.PayloadProbe, p.certificate.Name, ErrNoAnswer
		pr.result.Certificate = p.certificate
		if !pr.result.Addr.IsValid() {
			pr.result.Addr = p.certificate.IPv4.Addr()
		}
	}
	if c.kept = t.keptQuota.Take(&p.kept); c.kept {
		c.copied = append(c.copied[:0], packet...)
		c.plaintext = c.copied
	}
	return c
}

// parcel is a packet or a probe on its way.
type parcel struct {
	table    *Table
	peer     *peer
	session  *session
	envelope wire.Envelope
	probe    *probe
	// plaintext is the caller's, and good for the first PKT only, unless kept is set.
	plaintext, copied []byte
	kept              bool
}

// Seal takes the PKT's number as the nonce, so a rescue is sealed anew.
func (c *parcel) Seal(dst []byte, ref wire.Ref) []byte { return c.seal(dst, ref, c.plaintext, nil) }

func (c *parcel) seal(dst []byte, ref wire.Ref, plaintext, body []byte) []byte {
	if c.envelope.Number == 0 {
		// The packet may have waited for long enough that there are newer keys.
		c.session = cmp.Or(c.peer.current, c.session)
		c.session.sent++
		c.envelope.Session, c.envelope.Number = c.session.id, c.session.sent
	}
	// Relays must recognise a copy of a group's packet, to let it share its body.
	if c.session.features&wire.FeatureHidden == 0 || body != nil {
		start := len(dst)
		dst = c.envelope.Append(dst)
		return c.session.sealer.Seal(dst, uint64(ref.Seq), plaintext, c.table.binding(ref, dst[start:], body))
	}
	start := len(dst)
	dst = append(c.envelope.AppendInner(c.envelope.AppendOuter(dst)), plaintext...)
	dst, inner := slices.Grow(dst, seal.Overhead), start+wire.HiddenOuterSize
	return c.session.sealer.Seal(dst[:inner], uint64(ref.Seq), dst[inner:], c.table.binding(ref, dst[start:inner], nil))
}

// binding is the associated data that ties a payload to one PKT, and a ticket to its body.
func (t *Table) binding(ref wire.Ref, envelope, body []byte) []byte {
	t.associated = append(append(ref.Append(t.associated[:0]), envelope...), body...)
	return t.associated
}

func (*parcel) Signed() bool { return false }

func (*parcel) Shared() bool { return false }

func (c *parcel) Conversation() uint32 { return ippkt.Conversation(c.plaintext) }

func (*parcel) Doubtful() bool { return false }

func (c *parcel) Kept() bool { return c.kept }

// Rescuable holds while the peer can still tell a repeat from a new packet.
func (c *parcel) Rescuable(now mono.Time) bool {
	s, current := c.session, c.peer.current
	return current != nil && s.peerFlow == current.peerFlow && s.sent-c.envelope.Number < seal.WindowSize/2 &&
		c.peer.rescues.Take(now, rescueRate, 1)
}

func (c *parcel) Settle(now mono.Time, outcome forward.Outcome) {
	t := c.table
	if outcome.Acknowledged {
		c.peer.calls = 0
		t.alive(now, c.peer, c.session)
	}
	if c.probe != nil {
		t.settleProbe(now, c.probe, outcome)
	}
	if c.kept {
		t.keptQuota.Return(&c.peer.kept)
	}
	*c = parcel{copied: c.copied}
	t.spareParcels.Put(c)
}
