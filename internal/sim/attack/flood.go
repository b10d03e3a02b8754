package attack

import (
	"math"
	"net/netip"

	"castor/internal/merkle"
	"castor/internal/sim/network"
	"castor/internal/sim/scenario"
	"castor/internal/sim/traffic"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// flood broadcasts new flows for nobody.
func (a *Attackers) flood(member int) { a.flooder(member, a.plan.Flood, newArchive()) }

// ackedFlood has half of its members flood, and the others acknowledge.
func (a *Attackers) ackedFlood(members []int) {
	shared := newArchive()
	for i, member := range members {
		if i%2 == 0 {
			a.flooder(member, a.plan.AckedFlood, shared)
			continue
		}
		in := a.infiltrateToLure(a.Hosts[member])
		in.onPKT = func(p *arrival) bool { return !shared.answer(in, p) }
	}
}

func (a *Attackers) flooder(member int, plan scenario.Flood, shared *archive) {
	in := a.infiltrate(a.Hosts[member])
	in.onPKT = func(p *arrival) bool {
		_, own := shared.secrets[p.Ref]
		return !own
	}
	a.noisy = append(a.noisy, member)
	var minted []identity.Credentials
	a.whileRoom(in.host, plan.Rate, func() {
		source := in.host.Credentials
		switch {
		case !plan.Mint:
		case plan.Identities == 0:
			source = a.mint(in.host)
		case len(minted) < plan.Identities:
			source = a.mint(in.host)
			minted = append(minted, source)
		default:
			source, minted = minted[0], append(minted[1:], minted[0])
		}
		in.originate(a.dummy(plan.Payload), source, shared)
	})
}

// decoy is a set of blackholes. One floods flows of its own to the true flows'
// destinations, and all acknowledge them. They then look like the best ways there.
func (a *Attackers) decoy(members []int) {
	var ring []*insider
	own, sent := newArchive(), 0
	for _, member := range members {
		in := a.infiltrateToLure(a.Hosts[member])
		in.onPKT = func(p *arrival) bool { return !own.answer(in, p) && (p.broadcast || a.drop()) }
		ring = append(ring, in)
	}
	in := ring[0]
	a.whileRoom(in.host, a.plan.Decoy.Rate, func() {
		victim := a.Hosts[a.flows[sent%len(a.flows)].Destination]
		p := a.dummy(0)
		p.Header, p.Seq = wire.FlowHeader{Destination: victim.Credentials.Certificate.ID}, p.Seq+wire.Seq(sent)
		sent++
		in.originate(p, in.host.Credentials, own)
	})
}

// originate signs and broadcasts a PKT, and files the secret of its ACK.
func (in *insider) originate(p wire.PKT, source identity.Credentials, shared *archive) {
	p.Header.Source, p.Certificate = source.Certificate.Key, source.Certificate.Bytes()
	p.Flow = merkle.FlowID(&p.Header)
	ack := wire.ACK{Ref: p.Ref}
	in.scramble(ack.Secret[:])
	p.ID, shared.secrets[p.Ref] = merkle.PKTID(ack), ack.Secret
	p.Signature = source.Key.Sign(identity.ForPKT, p.AppendSigned(nil))
	in.Deeds["flooded"]++
	in.say(nil, encode(&p))
}

// dummy returns a PKT, yet to be signed, that asks for the most thorough flood.
func (a *Attackers) dummy(size int) wire.PKT {
	p := wire.PKT{
		Ref: wire.Ref{Seq: wire.FirstSigned}, Full: true, Header: wire.FlowHeader{Nonce: a.random.Uint64()},
		Flags: wire.Flood | wire.Thorough, Reach: math.MaxUint8, Payload: make([]byte, size),
	}
	a.scramble(p.Header.Destination[:])
	return p
}

// mint makes up a member, as anyone can who knows a mesh's shared secret.
func (a *Attackers) mint(like *network.Host) identity.Credentials {
	var seed identity.Seed
	a.scramble(seed[:])
	return a.Enroll(identity.NewKey(seed), "minted", like.Address)
}

// scan is an honest daemon under a program that sends to addresses nobody owns.
func (a *Attackers) scan(member int) {
	host, next := a.Hosts[member], 0
	a.repeat(a.plan.Scan.Rate, func() {
		// Hosts are numbered from the bottom of the network, and never reach this far.
		dead := netip.AddrFrom4([4]byte{10, 77, byte(241 + next/250%14), byte(next%250 + 1)})
		next++
		a.Deeds["scanned"]++
		host.Send(traffic.UDP(host.Address, dead, 1, nil))
	})
}
