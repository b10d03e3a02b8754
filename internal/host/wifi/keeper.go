package wifi

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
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
	// mode is what the driver was last told to join, or "" once that is lost.
	mode    Mode
	joined  bool
	joins   int
	waiting int // polls to sit out before the next attempt

	mu       sync.Mutex
	state    State
	stations map[[6]byte]station
	surveyed survey
	load     float64
}

// NewKeeper returns a keeper for the named interface, which need not exist yet
// and need not be Wi-Fi. The settings must have their defaults filled in.
func NewKeeper(name string, settings Settings, log *slog.Logger) *Keeper {
	return &Keeper{name: name, settings: settings, log: log.With("interface", name), system: new(Kernel)}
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
	case k.settings.Mode == ModeNone:
		k.publish(stateOf(link, PhaseUnmanaged, flaws(link, k.settings)), k.system.stations(link))
	default:
		k.publish(k.tend(link), k.system.stations(link))
	}
}

// tend takes one step towards the cell.
func (k *Keeper) tend(link Link) State {
	if link.Index != k.original.Index {
		k.original, k.mode = Link{}, "" // a new device under the old name
	}
	if k.mode != "" && isJoined(link, k.mode, k.settings) && !link.Forwards {
		return k.maintain(link)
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
	radio, err := k.system.Radio(link)
	if err != nil {
		return k.unreadable(err)
	}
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
	if !k.joined {
		k.joined = true
		k.joins++
		k.log.Info("radio joined", "mode", k.mode, "ssid", k.settings.SSID, "channel", link.Channel)
	}
	if link.PowerSave && k.system.setPowerSave(link, false) == nil {
		link.PowerSave = false
	}
	link.SSID = k.settings.SSID
	return stateOf(link, PhaseJoined, flaws(link, k.settings))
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
