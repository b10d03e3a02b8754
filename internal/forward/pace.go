package forward

import "time"

// leastPace keeps a fast radio from lifting the limits that also bound processor time.
const leastPace = 1.0 / 8

// repace fits the policy to the radio's rate. Its limits on broadcasts are shares of
// the channel, stated for 1 Mbit/s, so a faster radio may broadcast more often.
func (r *Router) repace() {
	if r.Pace == nil || r.base.Gamma > 0 {
		return
	}
	pace := max(r.Pace(), leastPace)
	if pace == r.pace {
		return
	}
	r.pace, r.policy = pace, r.base
	p := &r.policy
	origin := &p.Floods.Origin
	for _, d := range []*time.Duration{&p.FloodSpacing, &p.Help.Every, &p.Air.Every, &p.Chatter.Every, &origin.Fastest, &origin.Initial, &origin.Slowest} {
		*d = time.Duration(pace * float64(*d))
	}
}

// A flood costs a radio the airtime of its neighbours' copies, so among more than
// roomy neighbours floods are spaced wider, by up to mostCrowding.
const (
	roomy        = 4
	mostCrowding = 2.5
)

// crowded stretches a time between floods.
func (r *Router) crowded(d time.Duration) time.Duration {
	if r.OnAir == nil {
		return d
	}
	return time.Duration(min(max(float64(r.OnAir())/roomy, 1), mostCrowding) * float64(d))
}
