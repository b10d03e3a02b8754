package attack

import (
	"bytes"

	"castor/internal/wire"
)

// tamper makes corrupt twins of every PKT that a member overhears, and
// broadcasts them without backoff, to reach the next relays before the true copy.
// No two are alike. Unicasts to a member go on corrupted too.
func (a *Attackers) tamper(members []int) {
	shared := newArchive()
	for _, member := range members {
		in, seen := a.infiltrateToLure(a.Hosts[member]), map[wire.Ref]bool{}
		a.rush(member)
		in.eavesdrop(func(p wire.PKT) {
			// Every relay can tell that a signed PKT was altered.
			if p = shared.weaponize(p); a.active() && !p.Seq.Signed() && !a.corrupted(&p) && firstTime(seen, p.Ref) {
				for range a.plan.Tamper.Twins {
					a.corrupt(&p)
					in.say(nil, encode(&p))
				}
			}
		}, func(wire.ACK) {})
		in.onPKT = func(p *arrival) bool {
			if !p.broadcast {
				a.corrupt(&p.PKT)
				in.feed(p)
			}
			return p.broadcast
		}
	}
}

// stain ends a corrupt payload. Members leave each other's twins alone, or they
// would be no more than flooders.
const stain = "tampered"

func (*Attackers) corrupted(p *wire.PKT) bool { return bytes.HasSuffix(p.Payload, []byte(stain)) }

func (a *Attackers) corrupt(p *wire.PKT) {
	a.Deeds["corrupted"]++
	tail := p.Payload[max(len(p.Payload)-2*len(stain), 0):]
	a.scramble(tail)
	copy(tail[max(len(tail)-len(stain), 0):], stain)
}

func (a *Attackers) scramble(b []byte) {
	for i := range b {
		b[i] = byte(a.random.Uint32())
	}
}

// payloadSwap passes on a flow's first payload under the id of each later PKT,
// hoping for ACKs without deliveries.
func (a *Attackers) payloadSwap(member int) {
	in, first := a.infiltrateToLure(a.Hosts[member]), map[wire.FlowID][]byte{}
	in.onPKT = func(p *arrival) bool {
		if p.broadcast {
			return true
		}
		old, have := first[p.Flow]
		if !have {
			if envelope, _, err := wire.ParseEnvelope(p.Payload); err == nil && (envelope.Kind == wire.PayloadIP || envelope.Kind == wire.PayloadHidden) {
				first[p.Flow] = p.Payload
			}
			return true
		}
		a.Deeds["swapped"]++
		p.Payload = old
		in.feed(p)
		return false
	}
}
