package published

import (
	"cmp"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/route/paper"
	"castor/internal/sim/protocol/rival"
	"castor/internal/sim/scenario"
)

// record is the state for one b_k. It outlasts T_ACK only to make late copies known (line 5).
type record struct {
	// senders have brought the PKT. The source has none.
	senders []rival.Addr
	// hop is hop(b_k): a neighbour, Everyone, or zero while the PKT has gone nowhere.
	hop rival.Addr
	// payer's rate depends on the outcome of the broadcast.
	payer   *neighbor
	expires mono.Time
	// acked is auth(b_k), and ackedBy is acked(b_k).
	acked   bool
	ackedBy []rival.Addr
}

// receivePKT is lines 4 to 10, for each destination that this node is to serve.
func (r *router) receivePKT(from *neighbor, p *pkt) {
	if p.packet.Source() == r.Self {
		return
	}
	var onward []rival.Addr
	for _, duty := range p.duties {
		if duty.hop != r.Self && duty.hop != rival.Everyone {
			continue
		}
		for _, destination := range duty.destinations {
			if r.admit(from, p, destination) {
				onward = append(onward, destination)
			}
		}
	}
	r.forward(from, p, onward)
}

// admit notes one destination's part of a PKT, and reports whether that is to be passed on.
func (r *router) admit(from *neighbor, p *pkt, destination rival.Addr) bool {
	id := p.id(destination)
	rec, first := r.records.Note(r.Now, id)
	if first {
		rec.expires, rec.acked = r.Now.Add(paper.TACK), destination == r.Self
		if rec.acked {
			r.Deliver(p.packet)
		}
	}
	if r.Now > rec.expires {
		return false
	}
	rec.senders = append(rec.senders, from.addr)
	if rec.acked { // lines 20 and 21
		r.sendACK(from.addr, id)
	}
	return first && !rec.acked
}

// forward is lines 11 to 19. from is nil at the source.
func (r *router) forward(from *neighbor, p *pkt, destinations []rival.Addr) {
	var duties []duty
	for _, destination := range destinations {
		hop := r.choose(p.id(destination).subflowID)
		i := slices.IndexFunc(duties, func(d duty) bool { return d.hop == hop })
		if i < 0 {
			i, duties = len(duties), append(duties, duty{hop: hop})
		}
		duties[i].destinations = append(duties[i].destinations, destination)
	}
	p.duties = duties
	switch {
	case len(duties) == 0:
	case from != nil && slices.ContainsFunc(duties, func(d duty) bool { return d.hop == rival.Everyone }):
		r.limit(from, func() { r.transmit(p, from) })
	default:
		r.transmit(p, nil)
	}
}

// transmit sends a PKT and starts its timers.
func (r *router) transmit(p *pkt, payer *neighbor) {
	for _, duty := range p.duties {
		for _, destination := range duty.destinations {
			id := p.id(destination)
			rec, _ := r.records.Note(r.Now, id)
			rec.hop, rec.expires = duty.hop, r.Now.Add(paper.TACK)
			if duty.hop == rival.Everyone {
				rec.payer, payer = payer, nil // one outcome for each broadcast
			}
			r.After(paper.TACK, func() { r.timeOut(id, rec) })
		}
	}
	if to := r.addressee(p.duties); to != rival.Everyone {
		r.Count("pkts_unicast")
		p.tags = 0
		r.Send(to, p)
		return
	}
	r.Count("pkts_broadcast")
	p.tags = r.tags()
	r.broadcast(p)
}

// addressee returns whom the radio sends a PKT to (the thesis's section 5.2.3).
func (r *router) addressee(duties []duty) rival.Addr {
	if len(duties) == 1 {
		return duties[0].hop
	}
	if r.variant != PromiscuousXcastor {
		return rival.Everyone
	}
	hops := slices.DeleteFunc(slices.Clone(duties), func(d duty) bool { return d.hop == rival.Everyone })
	r.Dice.Shuffle(len(hops), func(i, j int) { hops[i], hops[j] = hops[j], hops[i] })
	return slices.MaxFunc(hops, func(a, b duty) int { return cmp.Compare(len(a.destinations), len(b.destinations)) }).hop
}

// receiveACK is lines 23 to 34.
func (r *router) receiveACK(from *neighbor, id pktID) {
	rec := r.records.Find(id)
	if rec == nil || r.Now > rec.expires || rec.hop != rival.Everyone && rec.hop != from.addr || slices.Contains(rec.ackedBy, from.addr) {
		return
	}
	first := !rec.acked
	rec.acked, rec.ackedBy = true, append(rec.ackedBy, from.addr)
	r.estimatorOf(id.subflowID, from).Delivered(paper.Delta, first)
	if !first {
		return
	}
	if rec.payer != nil {
		r.settle(rec.payer, true)
	}
	switch {
	case len(rec.senders) == 0:
	case r.ACKs == scenario.ToFirstSender, r.ACKs == scenario.ToSoleSender && len(rec.senders) == 1:
		r.sendACK(rec.senders[0], id)
	default:
		r.sendACK(rival.Everyone, id)
	}
}

func (r *router) sendACK(to rival.Addr, id pktID) {
	_, secret := r.variant.secretSizes()
	a := &ack{id: id, rest: padding(secret - ackIDSize)}
	if to != rival.Everyone {
		r.Count("acks_unicast")
		r.Send(to, a)
		return
	}
	r.Count("acks_broadcast")
	a.rest += r.tags()
	r.broadcast(a)
}

// timeOut is lines 36 to 38.
func (r *router) timeOut(id pktID, rec *record) {
	switch {
	case rec.acked:
	case rec.hop != rival.Everyone:
		r.Count("timeouts")
		r.estimatorOf(id.subflowID, r.neighbors[rec.hop]).Lost(paper.Delta)
	case rec.payer != nil:
		r.settle(rec.payer, false)
	}
}
