package attack

import (
	"math"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
)

// wormhole is a channel in which what one exit hears leaves all the others at
// the same instant. From the attack's start it passes no unicast data, but still
// returns the MAC ACK, which anyone can forge, so the sender's radio suspects nothing.
type wormhole struct {
	*Attackers
	exits []mobility.Point
	// echoes holds whom each exit reaches, as of sampled.
	echoes  [][]medium.Signal
	sampled mono.Time
	// index is each station's place in the signals that are being merged, plus one.
	index []int
}

func (a *Attackers) wormhole() {
	w, plan := &wormhole{Attackers: a, sampled: mono.LongAgo, index: make([]int, a.Scenario.Nodes)}, a.plan.Wormhole
	centre, angle := a.Scenario.PlaneSide()/2, 2*math.Pi/float64(plan.Exits)
	radius := plan.Spacing / (2 * math.Sin(angle/2))
	for i := range plan.Exits {
		sin, cos := math.Sincos(float64(i) * angle)
		w.exits = append(w.exits, mobility.Point{X: centre + radius*sin, Y: centre + radius*cos})
	}
	for _, air := range a.Engine.Airs() {
		air.Repeat(w)
	}
	a.Way = w.way
}

// way is the shortest by which one node hears another. Not even a wormhole is faster than light.
func (w *wormhole) way(from, to int) float64 {
	now, reach := w.Loop.Now(), w.Scenario.Radio.Range
	if direct := w.Distance(from, to); direct <= reach {
		return direct
	}
	shortest := math.Inf(1)
	for _, entry := range w.exits {
		for _, exit := range w.exits {
			in, out := w.Field.Place(now, from).Distance(entry), w.Field.Place(now, to).Distance(exit)
			if entry != exit && in <= reach && out <= reach {
				shortest = min(shortest, in+entry.Distance(exit)+out)
			}
		}
	}
	if math.IsInf(shortest, 1) {
		return w.Distance(from, to) // they have moved apart during the frame
	}
	return shortest
}

// Exits implements medium.Wormhole.
func (w *wormhole) Exits() []mobility.Point { return w.exits }

// Reach implements medium.Wormhole.
func (w *wormhole) Reach(now mono.Time, from int, frame []byte) []medium.Signal {
	direct := w.Field.Reach(now, from, frame)
	entries := slices.DeleteFunc(slices.Clone(w.exits), func(exit mobility.Point) bool { return !w.Field.InRange(now, from, exit) })
	if len(entries) == 0 {
		return direct
	}
	swallowed := frame != nil && w.active() && w.Protocol.IsData(frame)
	signals := append(make([]medium.Signal, 0, len(w.index)), direct...)
	clear(w.index)
	for i, signal := range signals {
		w.index[signal.Station] = i + 1
	}
	w.refresh(now)
	for i, exit := range w.exits {
		if len(entries) == 1 && exit == entries[0] {
			continue
		}
		for _, echo := range w.echoes[i] {
			if echo.Station != from {
				echo.Swallowed = swallowed
				signals = w.merge(signals, echo)
			}
		}
	}
	if frame != nil {
		w.count(signals, frame)
	}
	return signals
}

func (w *wormhole) refresh(now mono.Time) {
	if sampled := w.Field.Sampled(now); sampled != w.sampled {
		w.sampled, w.echoes = sampled, nil
		for _, exit := range w.exits {
			w.echoes = append(w.echoes, w.Field.ReachFrom(now, exit))
		}
	}
}

// merge adds a repeated signal. A station that has a decodable copy already
// keeps that one, and otherwise takes the stronger.
func (w *wormhole) merge(signals []medium.Signal, echo medium.Signal) []medium.Signal {
	i := w.index[echo.Station] - 1
	if i < 0 {
		w.index[echo.Station] = len(signals) + 1
		return append(signals, echo)
	}
	if signals[i].Quality == 0 && echo.Power > signals[i].Power {
		signals[i] = echo
	}
	return signals
}

func (w *wormhole) count(signals []medium.Signal, frame []byte) {
	w.Deeds["repeated"]++
	if slices.ContainsFunc(signals, func(s medium.Signal) bool {
		return s.Swallowed && s.Quality > 0 && w.Hosts[s.Station].MAC == medium.Destination(frame)
	}) {
		w.Deeds["dropped"]++
	}
}
