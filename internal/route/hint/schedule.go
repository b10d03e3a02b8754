package hint

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// checkGap bounds the work that neighbours' adverts cause, since each look for news composes an advert.
const checkGap = 25 * time.Millisecond

// Advertiser decides when a node's adverts go out.
type Advertiser struct {
	adverts *Adverts
	// sent is the latest advert, which was composed at sentAt.
	sent    []wire.Distance
	sentAt  mono.Time
	message wire.Message
	// triggered is set from when there is news until it has gone out.
	triggered bool
	triggers  ratelimit.Bucket
	checkAt   mono.Time
}

// NewAdvertiser returns one that has sent none.
func NewAdvertiser(adverts *Adverts) *Advertiser {
	return &Advertiser{adverts: adverts, sentAt: mono.LongAgo}
}

// Advert returns the one to go with a broadcast, if the last is a gap old. Each port that asks at one instant gets the same.
func (a *Advertiser) Advert(now mono.Time, gap time.Duration) wire.Message {
	if gap == 0 || !a.triggered && now != a.sentAt && now.Sub(a.sentAt) < gap {
		return nil
	}
	if a.sent, a.triggered = a.adverts.Compose(now), false; len(a.sent) == 0 {
		return nil
	}
	a.sentAt, a.message = now, wire.AppendAdvert(a.message[:0], a.sent)
	return a.message
}

// Trigger asks for an early beacon if the node has a new destination to tell of, or a way that is a quarter
// cheaper. A cost would otherwise take a beacon's interval for each hop.
func (a *Advertiser) Trigger(now mono.Time) {
	policy := &a.adverts.policy
	if a.triggered || policy.AdvertGap == 0 || now < a.checkAt || !a.triggers.Has(now, policy.Triggered, 1) {
		return
	}
	a.checkAt = now.Add(checkGap)
	if a.triggered = slices.ContainsFunc(a.adverts.Compose(now), a.isNews); a.triggered {
		a.triggers.Charge(now, policy.Triggered, 1)
		a.adverts.neighbors.BeaconSoon(now)
	}
}

func (a *Advertiser) isNews(d wire.Distance) bool {
	stated := a.stated(d.To)
	return stated == Unknown || d.Claimed.Airtime() < stated*3/4
}

// Stated returns the cost that the latest advert claimed for a destination, or Unknown.
func (a *Advertiser) Stated(to identity.ID) time.Duration { return a.stated(wire.ShortIDOf(to)) }

func (a *Advertiser) stated(to wire.ShortID) time.Duration {
	if i := slices.IndexFunc(a.sent, func(d wire.Distance) bool { return d.To == to }); i >= 0 {
		return a.sent[i].Claimed.Airtime()
	}
	return Unknown
}
