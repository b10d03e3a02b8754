package tcp

const initialWindow = 10 // RFC 6928

// reno is the congestion control of RFC 5681, in segments.
type reno struct {
	cwnd, ssthresh int
	credit         int // segments acknowledged since cwnd last grew
}

// grow counts segments and not ACKs, so that delayed ACKs do not slow it (RFC 3465).
func (r *reno) grow(acknowledged int) {
	if r.cwnd < r.ssthresh {
		r.cwnd += min(acknowledged, 2)
	} else if r.credit += acknowledged; r.credit >= r.cwnd {
		r.credit -= r.cwnd
		r.cwnd++
	}
	// A larger window is never tried, so it would say nothing of the path.
	r.cwnd = min(r.cwnd, windowSegments)
}

func (r *reno) halve() {
	r.ssthresh = max(r.cwnd/2, 2)
	r.cwnd, r.credit = r.ssthresh, 0
}

// restart goes back to slow start from one segment.
func (r *reno) restart() { r.cwnd, r.credit = 1, 0 }
