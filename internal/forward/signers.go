package forward

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/ratelimit"
)

// signerLife is how long a flow keeps its share after it last wanted a signature.
const signerLife = 2 * time.Second

// signers shares a budget for signatures equally between the flows that want any.
// Others can make a flow sign, and must not thereby keep another from doing so.
type signers []signer

type signer struct {
	flow       *Outflow
	wanted     mono.Time
	signatures ratelimit.Bucket
}

// take spends one of a flow's signatures. Of more flows than the burst, the senior have a share.
func (all *signers) take(now mono.Time, rate ratelimit.Rate, o *Outflow) bool {
	*all = slices.DeleteFunc(*all, func(s signer) bool { return now.Sub(s.wanted) > signerLife })
	i := slices.IndexFunc(*all, func(s signer) bool { return s.flow == o })
	switch {
	case i >= 0:
	case len(*all) < rate.Burst:
		i, *all = len(*all), append(*all, signer{})
	default:
		i = slices.Index(*all, slices.MaxFunc(*all, func(a, b signer) int { return cmp.Compare(a.flow.rank, b.flow.rank) }))
		if (*all)[i].flow.rank <= o.rank {
			return false
		}
	}
	s, count := &(*all)[i], len(*all)
	s.flow, s.wanted = o, now
	return s.signatures.Take(now, ratelimit.Rate{Every: rate.Every * time.Duration(count), Burst: rate.Burst / count}, 1)
}
