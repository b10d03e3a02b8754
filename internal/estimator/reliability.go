// Package estimator turns ACKs and timeouts into judgements of a neighbour: how
// reliably it delivers one flow, and how long to wait for it.
package estimator

// Reliability is the report's s_{H,j} (section V-D): the mean of one average
// over all ACKs and one over ACKs that came first. The zero value rates 0.
type Reliability struct {
	all, first average
}

// average is alpha/(alpha+beta), of decaying counts of successes and failures.
type average struct {
	alpha float64
	// betaLess1 is beta-1, so that the zero value is the report's initial state.
	betaLess1 float64
}

// update converts each product to float64, which keeps compilers from fusing it with the
// sum: results are then the same on every processor.
func (a *average) update(delta float64, success bool) {
	a.alpha = float64(delta * a.alpha)
	a.betaLess1 = float64(delta * (a.betaLess1 + 1))
	if success {
		a.alpha++
		a.betaLess1--
	}
}

func (a *average) value() float64 { return a.alpha / (a.alpha + a.betaLess1 + 1) }

// Value returns the estimate, from 0 to 1.
func (r *Reliability) Value() float64 { return (r.all.value() + r.first.value()) / 2 }

// Delivered records an ACK. delta, between 0 and 1, is the weight of the past.
func (r *Reliability) Delivered(delta float64, first bool) {
	r.all.update(delta, true)
	if first {
		r.first.update(delta, true)
	}
}

// Outrun records that another neighbour's ACK for the same unicast PKT came first.
func (r *Reliability) Outrun(delta float64) { r.first.update(delta, false) }

// Lost records a timeout.
func (r *Reliability) Lost(delta float64) {
	r.all.update(delta, false)
	r.first.update(delta, false)
}
