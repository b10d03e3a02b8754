package link

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// Moving nodes meet the same neighbours again and again. So when a link falls silent both ends keep its keys, and on the next
// meeting one small frame each way takes the place of a handshake. It is the link's own next unicast, so nothing new has to be trusted.
const (
	// A node keeps the keys of its latest maxDormant links, for dormantLife.
	maxDormant  = 128
	dormantLife = 30 * time.Minute
	// After maxKnocks without an answer, knockGap apart, the other end is taken to have forgotten them.
	maxKnocks = 3
	knockGap  = 250 * time.Millisecond
)

// dormant is a link that has fallen silent. It is a handshake that has its keys, and waits for a frame under them.
type dormant struct {
	*handshake
	since, knockedAt mono.Time
	knocks           int
}

// dropSilent removes the neighbours that have not been heard for long.
func (t *Table) dropSilent(now mono.Time) {
	for _, n := range slices.Backward(t.neighbors) {
		if now.Sub(n.heard) <= t.patience(n)+t.policy.Linger {
			continue
		}
		k := n.keys
		// A link that was resumed and has brought no broadcast since may be a stranger's doing, and gets no second chance.
		if t.remove(n); !t.policy.Resume || k.features&wire.FeatureResume == 0 || k.resumed {
			continue
		}
		if len(t.dormant) == maxDormant {
			t.dropDormant(func(d *dormant) bool { return d == t.dormant[0] })
		}
		h := &handshake{port: n.port, station: n.station, mac: n.mac, certificate: n.Certificate, mtu: n.mtu, keys: k}
		k.owner, k.pending, k.resumed, t.byIndex[k.local] = nil, h, true, k
		k.polling = polling{judged: k.sent, latest: poll{counter: k.sent}}
		t.dormant = append(t.dormant, &dormant{handshake: h, since: now, knockedAt: mono.LongAgo})
	}
	if len(t.dormant) > 0 && now.Sub(t.dormant[0].since) > dormantLife {
		t.dropDormant(func(d *dormant) bool { return now.Sub(d.since) > dormantLife })
	}
}

// dropDormant forgets links. The keys of one that has just been resumed are no longer its own.
func (t *Table) dropDormant(doomed func(*dormant) bool) {
	var kept []*dormant
	for _, d := range t.dormant {
		if !doomed(d) {
			kept = append(kept, d)
		} else if d.keys != nil {
			delete(t.byIndex, d.keys.local)
		}
	}
	t.dormant = kept
}

// knock tries the keys that a station had when it was last a neighbour. It reports whether there are any worth waiting for.
func (t *Table) knock(now mono.Time, p *port, mac wire.MAC, heard wire.Broadcast) bool {
	at := slices.IndexFunc(t.dormant, func(d *dormant) bool { return d.port == p && d.station == heard.Station })
	if at < 0 {
		return false
	}
	d := t.dormant[at]
	switch k := d.keys; {
	case d.mac != mac || !sameLife(heard.Counter, k.broadcasts.Newest()): // it has restarted
		return false
	case !k.broadcasts.Fresh(heard.Counter): // a recording
	case now.Sub(d.knockedAt) < knockGap:
	case d.knocks == maxKnocks:
		return false
	case t.initiated.Admit(now):
		d.knocks, d.knockedAt, k.sent = d.knocks+1, now, k.sent+1
		frame := wire.AppendPoll(wire.AppendUnicastHeader(t.frame[:0], mac, p.mac, wire.KindControl, k.remote, k.sent, wire.MessageHeaderSize))
		t.frame = k.sealer.Seal(frame, k.sent, nil, frame)
		t.emit(p, t.frame)
	}
	return true
}
