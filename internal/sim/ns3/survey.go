package ns3

import (
	"time"

	"castor/internal/base/mono"
)

// surveyPeriod is how often the daemon reads a radio's busy time.
const surveyPeriod = time.Second

// survey is a radio's count of the time in which it or a radio in range was sending.
type survey struct {
	busyUntil, periodEnds mono.Time
	busy                  time.Duration
	// load is the last whole period's.
	load float64
}

func (s *survey) sense(now mono.Time, airtime time.Duration) {
	s.turn(now)
	until := max(s.busyUntil, now.Add(airtime))
	s.busy, s.busyUntil = s.busy+until.Sub(max(s.busyUntil, now)), until
}

func (s *survey) turn(now mono.Time) {
	for now >= s.periodEnds {
		s.load, s.busy, s.periodEnds = float64(s.busy)/float64(surveyPeriod), 0, s.periodEnds.Add(surveyPeriod)
	}
}

// hasRateControl reports whether the radios are of a kind that tells signal and load.
func (a *air) hasRateControl() bool { return a.Field != nil && a.Scenario.Radio.FixedRate() == 0 }

// sense makes a transmission count at each radio in range.
func (a *air) sense(from int, airtime time.Duration) {
	if !a.hasRateControl() {
		return
	}
	now := a.Loop.Now()
	a.radios[from].survey.sense(now, airtime)
	for _, signal := range a.Channel.Reach(now, from, nil) {
		if signal.Quality > 0 {
			a.radios[signal.Station].survey.sense(now, airtime)
		}
	}
}

func (r *radio) Load() float64 {
	r.survey.turn(r.air.Loop.Now())
	return r.survey.load
}
