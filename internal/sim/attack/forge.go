package attack

import (
	"bytes"
	"slices"

	"castor/internal/link"
	"castor/internal/sim/medium"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// forgeriesPerFrame about fills a unicast frame.
const forgeriesPerFrame = 8

// forge sends PKTs and ACKs that cannot be verified, to cost its neighbours work
// and memory. Where it can, it claims the next numbers of a flow that it overhears.
func (a *Attackers) forge(member int) {
	in := a.infiltrate(a.Hosts[member])
	a.noisy = append(a.noisy, member)
	latest := a.dummy(0)
	latest.Header.Source = in.host.Credentials.Certificate.Key
	shared := newArchive()
	in.eavesdrop(func(p wire.PKT) { latest = shared.weaponize(p) }, func(wire.ACK) {})
	a.whileRoom(in.host, a.plan.Forge.Rate, func() {
		var to *link.Neighbor
		batch := make([]wire.Message, 1)
		if all := in.All(); len(all) > 0 && a.random.IntN(2) == 0 {
			to, batch = all[a.random.IntN(len(all))], make([]wire.Message, forgeriesPerFrame)
		}
		for i := range batch {
			a.Deeds["forged"]++
			batch[i] = a.forgery(latest, in.host.Credentials.Certificate)
		}
		in.say(to, batch...)
	})
}

func (a *Attackers) forgery(model wire.PKT, member *identity.Certificate) wire.Message {
	switch p := model; a.random.IntN(4) {
	case 0: // the flow's next PKT, ahead of the true one
		p.Seq++
		a.scramble(p.ID[:])
		return encode(&p)
	case 1: // a member's new flow, which only a signature check refutes
		p = a.dummy(0)
		p.Header.Source, p.Certificate = member.Key, member.Bytes()
		// A scalar in range makes the verifier do all of its work.
		a.scramble(p.Signature[:len(p.Signature)-1])
		return encode(&p)
	case 2: // a compressed PKT of an unknown flow, to be kept until its proof comes
		p = wire.PKT{}
		a.scramble(p.Flow[:])
		return encode(&p)
	default:
		ack := wire.ACK{Ref: p.Ref}
		a.scramble(ack.Secret[:])
		return ack.Append(nil)
	}
}

// stranger is a set of radios without credentials. They pool the frames that
// they overhear, and send them again: as they were, altered, or with a made-up
// body. A fresh beacon from far away invites a handshake that can only fail.
func (a *Attackers) stranger(members []int) {
	const remembered = 256
	var heard [][]byte
	for _, member := range members {
		host := a.Hosts[member]
		host.Protocol = nil
		host.Eavesdrop(func(frame []byte) {
			if !slices.ContainsFunc(heard, func(old []byte) bool { return bytes.Equal(old, frame) }) {
				heard = append(heard[max(len(heard)-remembered+1, 0):], frame)
			}
		})
		a.whileRoom(host, a.plan.Stranger.Rate, func() {
			if len(heard) > 0 {
				frame := a.counterfeit(heard[a.random.IntN(len(heard))])
				for _, radio := range host.Radios {
					radio.Send(frame)
				}
			}
		})
	}
}

func (a *Attackers) counterfeit(original []byte) []byte {
	frame := bytes.Clone(original)
	switch a.random.IntN(4) {
	case 0:
		a.Deeds["altered"]++
		// Anything after the destination, so that the frame still finds its way.
		at := len(medium.Address{})
		frame[at+a.random.IntN(len(frame)-at)] ^= 1 << a.random.IntN(8)
	case 1:
		a.Deeds["forged"]++
		a.scramble(frame[min(wire.FrameHeaderSize, len(frame)):])
	default:
		a.Deeds["replayed"]++
	}
	return frame
}
