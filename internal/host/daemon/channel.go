package daemon

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/wifi"
	"castor/internal/trust/order"
	"castor/internal/wire"
)

const (
	// A radio that has moved and found nobody stays for firstStay to twice that, so that two such don't keep missing
	// each other. Each stay is twice as long as the last, up to longestStay.
	firstStay   = 10 * time.Second
	longestStay = 160 * time.Second
	// visitTime is enough to join the cell on the former channel, make a link, and hand over the order.
	visitTime = 12 * time.Second
	// leaveTime is how long after a move a frame from the last channel may still be read.
	leaveTime = time.Second
	// searchPeriod is how often a radio that has found nobody is looked after, and an interface that may turn out to be one.
	searchPeriod = 2 * time.Second
)

// channelSearch says which channel a radio is on after the mesh has moved. Until it has heard a neighbour on the new
// one, it also visits the former, where those are that missed the order. It never stays there: they are to follow.
type channelSearch struct {
	home, former wire.Channel
	state        searchState
	// since and until bound the present stay or visit.
	since, until mono.Time
	stay         time.Duration
}

type searchState uint8

const (
	settled  searchState = iota // → staying, when home changes and there is a former channel
	staying                     // → settled, when a neighbour is heard; → visiting, in time
	visiting                    // → staying, in time
)

// looking reports whether the radio has been on the former channel in vain.
func (s *channelSearch) looking() bool { return s.state != settled && s.stay > firstStay }

// step returns the channel to be on. heard is when a neighbour was last heard on the radio.
func (s *channelSearch) step(now mono.Time, home, former wire.Channel, heard mono.Time) wire.Channel {
	switch {
	case former == 0:
		*s = channelSearch{home: home}
	case home != s.home || former != s.former:
		*s = channelSearch{home: home, former: former, stay: firstStay}
		s.goHome(now)
	case s.state == staying && heard > s.since.Add(leaveTime):
		s.state = settled
	case s.state == staying && now >= s.until:
		s.state, s.since, s.until, s.stay = visiting, now, now.Add(visitTime), min(2*s.stay, longestStay)
	case s.state == visiting && now >= s.until:
		s.goHome(now)
	}
	if s.state == visiting {
		return s.former
	}
	return s.home
}

func (s *channelSearch) goHome(now mono.Time) {
	s.state, s.since, s.until = staying, now, now.Add(s.stay+rand.N(s.stay))
}

// airing is what the radios' channels depend on.
type airing struct {
	now   mono.Time
	moves order.Moves
	left  time.Duration
	heard map[wire.Port]mono.Time
}

// tune puts each radio on its channel, and returns when to do so again, if ever. It belongs to Run's goroutine.
func (d *daemon) tune() <-chan time.Time {
	air, _ := ask(context.Background(), d.loop, func(now mono.Time) (air airing) { // with the loop gone, nothing is tuned again
		air.moves, air.left = d.node.Moves(now)
		air.now, air.heard = now, d.node.LastHeard(now)
		return air
	})
	wait := air.left
	for _, i := range d.interfaces {
		if i.tune(air, d.log); len(air.moves) > 0 && (i.search.state != settled || !i.isRadio) && (wait == 0 || wait > searchPeriod) {
			wait = searchPeriod
		}
	}
	if wait == 0 {
		return nil
	}
	return time.After(wait)
}

func (i *iface) tune(air airing, log *slog.Logger) {
	i.isRadio = i.isRadio || i.keeper != nil && i.keeper.State().IsWiFi()
	settings, before := i.configured, i.search.home
	if settings.Mode == wifi.ModeNone {
		air.moves = nil
	}
	home, former := air.moves.Channel(wire.Channel(settings.Channel)), wire.Channel(0)
	if i.isRadio {
		former = air.moves.Former(home)
	}
	settings.Channel = int(i.search.step(air.now, home, former, air.heard[i.number]))
	if i.isRadio && before != home {
		i.log.Info("radio changes channel", "from", before, "to", home)
	}
	i.keepRadio(settings, log)
}

// radios describes them for a survey.
func (v *view) radios() (radios []order.Radio) {
	for _, i := range v.interfaces {
		switch state := i.radio.State(); {
		case state.Phase == wifi.PhaseUnmanaged:
			radios = append(radios, order.Radio{Channel: wire.Channel(state.Channel)})
		case state.IsWiFi():
			radio := order.Radio{Channel: i.search.home}
			for _, channel := range i.radio.Channels() {
				radio.Usable |= order.ChannelsOf(wire.Channel(channel))
			}
			radios = append(radios, radio)
		}
	}
	return radios
}
