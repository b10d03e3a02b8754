package session

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/ratelimit"
	"castor/internal/resolve/subnet"
	"castor/internal/wire"
)

const (
	// Offers and solicitations start firstGap apart, and the gap grows fourfold.
	firstGap      = 3 * time.Second
	maxSolicitGap = 2 * time.Minute
	// A node solicits this often even if it has routes, as it may not have them all.
	minSolicits = 2
	// settleTime lets links come up, and spreads floods that have one cause.
	settleTime = 400 * time.Millisecond
)

// offerRate bounds the offers that solicitations or a flapping uplink can cause.
var offerRate = ratelimit.Rate{Every: 15 * time.Second, Burst: 6}

// discovery is when a node next floods about subnets. One flood serves all who
// listen, so a node that hears a solicitation saves its own.
type discovery struct {
	offerAt, solicitAt mono.Time
	offers, solicits   int
	allowance          ratelimit.Bucket
}

func backOff(count int, limit time.Duration) time.Duration {
	return min(firstGap<<(2*min(count, 8)), limit)
}

func (t *Table) soon(now mono.Time) mono.Time {
	return now.Add(settleTime/2 + time.Duration(t.rand.Int64N(int64(settleTime+t.router.FloodDebt(now)/2))))
}

// SetRouting says which subnets this node serves, and whose it accepts.
func (t *Table) SetRouting(now mono.Time, policy subnet.Policy) {
	old := t.Subnets.Policy()
	t.Subnets.SetPolicy(policy)
	if policy.Serving&^old.Serving != 0 {
		t.discovery.offers = 0
		t.offerSoon(now)
	}
	if policy.Accept && (!old.Accept || !slices.Equal(policy.From, old.From)) {
		t.discovery.solicits, t.discovery.solicitAt = 0, t.soon(now)
	}
}

func (t *Table) offerSoon(now mono.Time) {
	if d := &t.discovery; t.Subnets.Policy().Serving != 0 {
		d.offerAt = min(d.offerAt, max(t.soon(now), d.allowance.ReadyAt(offerRate, 1)))
	}
}

// rejoin starts discovery afresh for a node that was alone.
func (t *Table) rejoin(now mono.Time) {
	t.discovery.offers, t.discovery.solicits = 0, 0
	t.offerSoon(now)
	if t.Subnets.Policy().Accept {
		t.discovery.solicitAt = t.soon(now)
	}
}

func (t *Table) discover(now mono.Time) {
	d := &t.discovery
	if now >= d.offerAt {
		d.offerAt = mono.Never
		if serving := t.Subnets.Policy().Serving; serving != 0 {
			d.allowance.Take(now, offerRate, 1)
			t.announce(now, serving.Append([]byte{byte(wire.PayloadOffer)}), d.offers%3 == 2)
			d.offerAt = t.soon(now).Add(backOff(d.offers, subnet.OfferPeriod))
			d.offers++
		}
	}
	if now >= d.solicitAt {
		t.Subnets.Prune(now, t.router.Blocklist)
		if t.Subnets.Policy().Accept && (d.solicits < minSolicits || t.Subnets.Wanting(now)) {
			t.announce(now, []byte{byte(wire.PayloadSolicit)}, d.solicits%3 == 2)
		}
		t.solicited(now)
	}
}

func (t *Table) solicited(now mono.Time) {
	d := &t.discovery
	if d.solicitAt = mono.Never; t.Subnets.Policy().Accept {
		d.solicitAt = t.soon(now).Add(backOff(d.solicits, maxSolicitGap))
		d.solicits++
	}
}

func (t *Table) hearOfSubnets(now mono.Time, a *forward.Arrival) {
	if len(a.Payload) == 0 {
		return
	}
	switch wire.PayloadKind(a.Payload[0]) {
	case wire.PayloadOffer:
		if serving, err := wire.ParseServing(a.Payload[1:]); err == nil {
			t.Subnets.Offered(now, a.Certificate, serving)
		}
	case wire.PayloadSolicit:
		t.offerSoon(now)
		t.Subnets.Prune(now, t.router.Blocklist)
		if !a.Stale() && !a.Stopped { // else no gateway may hear it
			t.solicited(now)
		}
	default:
	}
}
