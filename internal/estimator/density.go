package estimator

import "time"

// Density is how many other nodes are in range. Every rule that depends on it asks here.
type Density int

const (
	sparse   Density = 4
	junction Density = 6
	crowded  Density = 16
)

// Sparse reports whether the node's broadcasts are cheap, and it has few alternatives to try.
func (d Density) Sparse() bool { return d <= sparse }

// MayBeOnlyWay reports whether some neighbour is likely to hear nobody else. That holds
// beyond sparse: where two paths meet, a few leaves can hang on one junction.
func (d Density) MayBeOnlyWay() bool { return d <= junction }

// Crowded reports whether there are so many links that some may be a wormhole's, and
// that some can be spared.
func (d Density) Crowded() bool { return d >= crowded }

// Stretch lengthens a time between floods from sparse to crowded, as each neighbour's copy of one takes airtime.
func (d Density) Stretch(gap time.Duration) time.Duration {
	return gap * time.Duration(min(max(d, sparse), crowded)) / time.Duration(sparse)
}
