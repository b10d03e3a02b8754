package resolve

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	// Offers and solicitations start firstGap apart, and the gap grows fourfold.
	firstGap      = 3 * time.Second
	maxSolicitGap = 2 * time.Minute
	// A node sends minSolicits solicitations even if it has routes, as it may not have them all.
	minSolicits = 2
)

// offerRate bounds the offers that solicitations or a flapping uplink can cause.
var offerRate = ratelimit.Rate{Every: 15 * time.Second, Burst: 6}

// Discovery floods this node's subnet offers, and solicits those of others. Every
// node hears an offer, so one that hears a solicitation puts off its own.
type Discovery struct {
	own       *identity.Certificate
	subnets   *subnet.Table
	announcer *Announcer
	merges    *merges
	counters  *tally.Counters

	offerAt, solicitAt mono.Time
	// offers and solicits count those sent since the back-off began.
	offers, solicits int
	allowance        ratelimit.Bucket
}

func newDiscovery(cfg Config, announcer *Announcer) *Discovery {
	return &Discovery{
		own: cfg.Self.Certificate, subnets: cfg.Subnets, announcer: announcer, merges: newMerges(cfg, announcer), counters: cfg.Counters,
		offerAt: mono.Never, solicitAt: mono.Never,
	}
}

func backOff(count int, limit time.Duration) time.Duration {
	return min(firstGap<<(2*min(count, 8)), limit)
}

// SetRouting says which subnets this node serves, and whose it accepts.
func (d *Discovery) SetRouting(now mono.Time, policy subnet.Policy) {
	old := d.subnets.Policy()
	d.subnets.SetPolicy(policy)
	if policy.Serving&^old.Serving != 0 {
		d.offers = 0
		d.offerSoon(now)
	}
	if policy.Accept && (!old.Accept || !slices.Equal(policy.From, old.From)) {
		d.solicits, d.solicitAt = 0, d.announcer.soon(now)
	}
}

func (d *Discovery) offerSoon(now mono.Time) {
	if d.subnets.Policy().Serving != 0 {
		d.offerAt = min(d.offerAt, max(d.announcer.soon(now), d.allowance.ReadyAt(offerRate, 1)))
	}
}

// restart resets the back-off, for a node that had no neighbour.
func (d *Discovery) restart(now mono.Time) {
	d.offers, d.solicits = 0, 0
	d.offerSoon(now)
	if d.subnets.Policy().Accept {
		d.solicitAt = d.announcer.soon(now)
	}
}

func (d *Discovery) next() mono.Time { return min(d.offerAt, d.solicitAt, d.merges.next()) }

func (d *Discovery) advance(now mono.Time) {
	if now >= d.offerAt {
		d.offerAt = mono.Never
		if serving := d.subnets.Policy().Serving; serving != 0 {
			d.allowance.Take(now, offerRate, 1)
			d.announcer.Announce(now, serving.Append([]byte{byte(wire.PayloadOffer)}), d.offers%3 == 2)
			d.merges.reachable.Offered(now, d.own, serving)
			d.offerAt = d.announcer.soon(now).Add(backOff(d.offers, subnet.OfferPeriod))
			d.offers++
		}
	}
	if now >= d.solicitAt {
		d.subnets.Prune(now)
		if d.subnets.Policy().Accept && (d.solicits < minSolicits || d.subnets.Wanting(now)) {
			d.solicit(now, d.solicits%3 == 2)
		}
		d.solicited(now)
	}
	if d.merges.advance(now) {
		d.solicit(now, false)
		d.offerSoon(now) // the other partition lacks this node's offer too, and no node answers itself
	}
}

func (d *Discovery) solicit(now mono.Time, thorough bool) {
	d.announcer.Announce(now, []byte{byte(wire.PayloadSolicit)}, thorough)
	d.merges.solicited(now, d.own.ID)
}

// solicited schedules the next solicitation, after one of this node's or another's.
func (d *Discovery) solicited(now mono.Time) {
	if d.solicitAt = mono.Never; d.subnets.Policy().Accept {
		d.solicitAt = d.announcer.soon(now).Add(backOff(d.solicits, maxSolicitGap))
		d.solicits++
	}
}

func (d *Discovery) hear(now mono.Time, a *forward.Arrival) {
	if len(a.Payload) == 0 {
		return
	}
	switch wire.PayloadKind(a.Payload[0]) {
	case wire.PayloadOffer:
		if serving, err := wire.ParseServing(a.Payload[1:]); err == nil {
			d.subnets.Offered(now, a.Certificate, serving)
			if !a.Stale() {
				d.subnets.Costs(a.SourceID, a.WayCost)
				d.merges.reachable.Offered(now, a.Certificate, serving)
			}
		}
	case wire.PayloadSolicit:
		d.offerSoon(now)
		d.subnets.Prune(now)
		if !a.Stale() && !a.Stopped { // a replayed or unrelayed solicitation may reach no gateway
			d.solicited(now)
			d.merges.solicited(now, a.SourceID)
		}
	default:
	}
}

// HandleOfferList takes a message of type wire.TypeOfferList.
func (d *Discovery) HandleOfferList(now mono.Time, from *link.Neighbor, m wire.Message) {
	offers, err := wire.ParseOfferList(m)
	if err != nil {
		d.counters.Drop(tally.Malformed)
	}
	d.merges.compare(now, from.Certificate.ID, offers)
}

// HandleServing takes a gateway's sealed notice of the subnets that it still serves.
func (d *Discovery) HandleServing(now mono.Time, from *identity.Certificate, content []byte) {
	if serving, err := wire.ParseServing(content); err == nil {
		d.subnets.Told(now, from, serving)
	}
}
