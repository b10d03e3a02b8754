package tcp

import "time"

const (
	firstRTO = time.Second
	leastRTO = 200 * time.Millisecond // Linux's, where RFC 6298 has 1 s
	mostRTO  = time.Minute
)

// rto is the retransmission timeout of RFC 6298.
type rto struct {
	timeout      time.Duration
	srtt, rttvar time.Duration
	measured     bool
}

func (r *rto) sample(rtt time.Duration) {
	if r.measured {
		r.rttvar += ((r.srtt - rtt).Abs() - r.rttvar) / 4
		r.srtt += (rtt - r.srtt) / 8
	} else {
		r.srtt, r.rttvar, r.measured = rtt, rtt/2, true
	}
	r.timeout = min(max(r.srtt+4*r.rttvar, leastRTO), mostRTO)
}

func (r *rto) backOff() { r.timeout = min(2*r.timeout, mostRTO) }
