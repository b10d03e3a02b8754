package bundle

import (
	"castor/internal/base/fair"
	"castor/internal/ratelimit"
)

// Usage lists the bundler's tables.
func (b *Bundler) Usage() []fair.Usage {
	return []fair.Usage{
		{Name: "gathered_acks", Used: len(b.gathering), Limit: ratelimit.Gathered.Size()},
		{Name: "unconfirmed_branches", Used: b.repairs.Len(), Limit: maxRepairs},
	}
}
