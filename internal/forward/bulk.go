package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// A source may flood bulkBurst small packets of its programs at once, and then one
// in bulkGap at 1 Mbit/s. A relay passes on twice that for all sources together.
const (
	bulkBurst = 32
	bulkGap   = 500 * time.Millisecond
)

// bulkRates returns the allowance of one origin, and that of all.
func (r *Router) bulkRates() (each, all ratelimit.Rate) {
	r.repace()
	gap := time.Duration(r.pace * float64(bulkGap))
	return ratelimit.Rate{Every: gap, Burst: bulkBurst}, ratelimit.Rate{Every: gap / 2, Burst: 4 * bulkBurst}
}

func isBulk(f *flow, p *wire.PKT) bool {
	return p.Flags&wire.Bulk != 0 && f.announces() && len(p.Payload) > 0 &&
		(wire.PayloadKind(p.Payload[0]) == wire.PayloadGroupFlood || wire.PayloadKind(p.Payload[0]) == wire.PayloadBroadcast)
}

// AnnounceBulk floods a payload that holds a program's packet, if this node's allowance
// permits. One that has another way goes only while relays have room to spare, which
// this node can tell because it hears the same floods.
func (r *Router) AnnounceBulk(now mono.Time, o *Outflow, payload []byte, hasOtherWay bool) bool {
	p := wire.PKT{Flags: wire.Flood | wire.Bulk, Payload: payload}
	each, all := r.bulkRates()
	cost := floodCost(&p)
	if hasOtherWay && r.bulk.ReadyAt(all, all.Burst-bulkBurst+cost) > now || !r.ownBulk.Take(now, each, cost) {
		return false
	}
	r.bulk.Take(now, all, cost)
	r.announce(now, o, &p)
	return true
}

// affordBulk counts another node's flood, and reports whether it may be passed on.
// Half of the burst is kept for the origins that send little.
func (r *Router) affordBulk(now mono.Time, c claim, p *wire.PKT) bool {
	each, all := r.bulkRates()
	rank := c.rank
	if heavy := c.bulk.ReadyAt(each, bulkBurst*3/4) > now; heavy {
		all.Burst, rank = all.Burst/2, max(rank, ratelimit.Newcomer)
	}
	each.Burst += bulkBurst / 4 // jitter bunches what a source has spaced
	// An origin pays even if the relay is out of room, or pressing would make it modest.
	return c.bulk.Take(now, each, floodCost(p)) && r.bulk.TakeAs(now, all, rank, floodCost(p))
}
