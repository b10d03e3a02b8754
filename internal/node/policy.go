package node

import (
	"time"

	"castor/internal/forward"
	"castor/internal/group"
	"castor/internal/link"
	"castor/internal/link/bundle"
)

// Policy is every choice that the wire leaves open.
type Policy struct {
	Links   link.Policy
	Bundles bundle.Policy
	Forward forward.Policy
	Groups  group.Policy
}

// DefaultPolicy returns what castord runs.
func DefaultPolicy() Policy {
	return Policy{
		Links: link.Policy{
			Idle: 2 * time.Second, Busy: 2 * time.Second, BusyFor: 5 * time.Second, Patience: 3, Linger: 10 * time.Second,
			Retry: true, Crowd: 16, LossyLinks: true,
		},
		Bundles: bundle.Policy{Gather: 50 * time.Millisecond, Broadcast: true},
		Forward: forward.DefaultPolicy(),
		Groups:  group.Policy{FloodFrom: 10},
	}
}

// PaperPolicy returns the rules and constants of the Castor report.
func PaperPolicy() Policy {
	const beacon = 250 * time.Millisecond
	return Policy{
		Links:   link.Policy{Idle: beacon, Busy: beacon, Patience: 4, Linger: 10 * time.Second},
		Forward: forward.PaperPolicy(),
	}
}
