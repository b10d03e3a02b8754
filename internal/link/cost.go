package link

import (
	"cmp"
	"time"
)

// assumedRate stands in for the rate of a link whose driver does not tell it.
const assumedRate BitRate = 11

// Cost returns the airtime that a typical frame to a neighbour is expected to take.
func (t *Table) Cost(n *Neighbor) time.Duration {
	return macACKTime + cmp.Or(t.rate(n.port, n.mac), assumedRate).airtime(typical)
}
