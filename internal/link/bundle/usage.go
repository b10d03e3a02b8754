package bundle

import "castor/internal/base/fair"

// Usage lists the bundler's tables.
func (b *Bundler) Usage() []fair.Usage {
	return []fair.Usage{
		{Name: "gathered_acks", Used: len(b.gathering), Limit: maxGathered},
		{Name: "unconfirmed_branches", Used: b.repairs.Len(), Limit: maxRepairs},
	}
}
