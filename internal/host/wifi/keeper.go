package wifi

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"
)

const (
	// Polling, unlike nl80211's events, cannot miss a change, and also sees
	// those that have no event: power saving, mesh parameters, holders.
	pollInterval = time.Second
	// joinPatience is how many polls a driver gets to join before the keeper
	// starts over. Those that scan first need several seconds.
	joinPatience = 15
	// refusalRest is how many polls to wait after the kernel refused.
	refusalRest = 3
)

// Keeper keeps one interface in the mesh's cell. All its methods but Run may be
// called from any goroutine.
type Keeper struct {
	name     string
	settings Settings
	log      *slog.Logger
	system   driver

	// original is the interface as it was found. Its Index is 0 as long as
	// there is nothing to restore.
	original Link
	// formerMTU is the one that it had before it was raised, or zero.
	formerMTU int
	// cell is what the driver is told to join: the settings, unless the radio follows others.
	cell Settings
	// mode is what the driver was last told to join, or "" once that is lost.
	mode    Mode
	joined  bool
	joins   int
	waiting int // polls to sit out before the next attempt

	merger       merger
	peering      peering
	blockAcks    blockAcks
	broadcasting broadcasting

	mu       sync.Mutex
	state    State
	channels []int
	stations map[[6]byte]station
	surveyed survey
	load     float64
}

// NewKeeper returns a keeper for the named interface, which need not exist yet
// and need not be Wi-Fi. The settings must have their defaults filled in.
func NewKeeper(name string, settings Settings, log *slog.Logger) *Keeper {
	return &Keeper{
		name: name, settings: settings, log: log.With("interface", name), system: new(Kernel),
		cell: settings, merger: merger{home: settings},
	}
}

// Run works until the context ends. It then leaves the cell and puts the
// interface back as it found it, so callers should wait for it to return.
func (k *Keeper) Run(ctx context.Context) {
	defer k.system.Close()
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		k.poll()
		select {
		case <-ticker.C:
		case <-ctx.Done():
			if err := k.restore(); err != nil {
				k.log.Warn("radio not restored", "error", err)
			}
			return
		}
	}
}

func (k *Keeper) poll() {
	link, err := k.system.Link(k.name)
	if err == nil {
		k.noteSurvey(k.system.survey(link))
	} else {
		k.noteSurvey(survey{})
	}
	switch {
	case errors.Is(err, ErrNoInterface):
		k.publish(State{}, nil)
	case errors.Is(err, ErrNotWiFi):
		var state State
		if problems := WiredProblems(k.name, k.settings); problems != nil {
			state = State{Phase: PhaseBlocked, Problems: problems}
		}
		k.publish(state, nil)
	case err != nil:
		k.publish(k.unreadable(err), nil)
	default:
		stations := k.system.stations(link)
		if link.Role == RoleIBSS {
			// The Raspberry Pi's driver gives every station the one rate and signal of the whole interface.
			maps.DeleteFunc(stations, func(_ [6]byte, s station) bool { return s.average == 0 })
		}
		k.resetBlockAcks(link, stations)
		if k.settings.Mode == ModeNone {
			k.publish(k.observe(link), stations)
		} else {
			k.publish(k.tend(link, stations), stations)
		}
	}
}

// observe describes a radio that someone else sets up.
func (k *Keeper) observe(link Link) State {
	if !link.inCell() {
		k.broadcasting = broadcasting{}
		return stateOf(link, PhaseUnmanaged, flaws(link, k.settings))
	}
	state := stateOf(link, PhaseUnmanaged, append(flaws(link, k.settings), k.refreshBroadcastRate(link)...))
	state.BroadcastMegabits = k.broadcasting.rate.Megabits()
	return state
}

// tend takes one step towards the cell.
func (k *Keeper) tend(link Link, stations map[[6]byte]station) State {
	if link.Index != k.original.Index {
		k.original, k.formerMTU, k.mode = Link{}, 0, "" // a new device under the old name
	}
	if k.mode != "" && isJoined(link, k.mode, k.cell) && !link.Forwards {
		next, move := k.followOthers(link, stations)
		if !move {
			return k.maintain(link)
		}
		k.cell, k.joined, k.mode, k.waiting = next, false, "", 0
		return k.attempt(link)
	}
	// A driver that is still scanning leaves the interface up, and in its role.
	interrupted := k.mode != "" && (!link.Up || link.Role != k.mode.role())
	if k.joined || interrupted {
		k.log.Warn("radio lost its cell")
		k.joined, k.mode, k.waiting = false, "", 0
	}
	if k.waiting > 0 {
		k.waiting--
		return k.State()
	}
	k.cell = k.settings
	k.merger.abandon()
	return k.attempt(link)
}

// followOthers returns the cell to join, if the radio hears nodes that it can't reach from the present one.
func (k *Keeper) followOthers(link Link, stations map[[6]byte]station) (next Settings, move bool) {
	if k.mode == ModeMesh {
		if next, move = k.peering.step(k.system, link, k.cell, hasPeer(stations), k.settings.BasicRates == 0); move {
			k.log.Info("radio takes on the basic rates of a mesh point in range", "rates", next.BasicRates.String())
		}
		return next, move
	}
	if next, move = k.merger.step(k.system, link); move && k.merger.calling() {
		k.log.Info("radio leaves for another of the mesh's cells", "bssid", k.merger.target.String())
	}
	return next, move
}

// attempt joins, unless something stands in the way.
func (k *Keeper) attempt(link Link) State {
	radio, err := k.system.Radio(link)
	if err != nil {
		return k.unreadable(err)
	}
	k.noteChannels(radio)
	if problems := obstacles(link, radio, k.settings); problems != nil {
		return stateOf(link, PhaseBlocked, problems)
	}
	var problems []Problem
	if k.mode != "" {
		problems = []Problem{refusal(link, radio, errors.New("the driver accepted the request, but did not follow it"))}
	}
	if err := k.join(link, chooseMode(k.settings.Mode, radio)); err != nil {
		k.mode, k.waiting = "", refusalRest
		return stateOf(link, PhaseBlocked, []Problem{refusal(link, radio, err)})
	}
	k.waiting = joinPatience
	return State{Phase: PhaseJoining, Mode: k.mode, Problems: problems}
}

func (k *Keeper) maintain(link Link) State {
	if k.merger.calling() {
		return State{Phase: PhaseJoining, Mode: k.mode, Problems: []Problem{k.merger.moving(link)}}
	}
	if !k.joined {
		k.joined = true
		k.joins++
		k.log.Info("radio joined", "mode", k.mode, "ssid", k.settings.SSID, "channel", link.Channel, "width", string(link.Width))
	}
	if link.PowerSave && k.system.setPowerSave(link, false) == nil {
		link.PowerSave = false
	}
	link.SSID = k.settings.SSID
	state := stateOf(link, PhaseJoined, slices.Concat(flaws(link, k.settings), k.refreshBroadcastRate(link), k.peering.problems(link)))
	state.BroadcastMegabits = k.broadcasting.rate.Megabits()
	return state
}

func (k *Keeper) unreadable(err error) State {
	return State{Phase: PhaseBlocked, Problems: []Problem{{
		CheckCell,
		fmt.Sprintf("cannot read the state of %s: %v", k.name, err), "look for the driver's reason in dmesg",
	}}}
}

// publish stores a snapshot, and logs the problems that are new in it.
func (k *Keeper) publish(state State, stations map[[6]byte]station) {
	state.Joins = k.joins
	k.mu.Lock()
	known := k.state.Problems
	k.state, k.stations = state, stations
	k.mu.Unlock()
	for _, problem := range state.Problems {
		if !slices.Contains(known, problem) {
			k.log.Warn("radio problem", "problem", problem.Text, "remedy", problem.Remedy)
		}
	}
}
