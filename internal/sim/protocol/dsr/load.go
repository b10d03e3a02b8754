package dsr

import "castor/internal/sim/protocol"

// limit is the load from which a node stops helping others.
type limit struct {
	utilization float64
	queued      int
}

// These are the thesis's Table 4.1.
var (
	requestLimit = limit{0.15, 10}
	salvageLimit = limit{0.05, 20}
)

// congested takes both of a limit's figures. The thesis doesn't say so, but it salvages
// as usual under 20 flows, which keep any channel busier than that.
func (r *router) congested(l limit) bool {
	return r.load != nil && r.Queued(protocol.Radio) >= l.queued && r.load.Utilization() >= l.utilization
}
