package wifi

import (
	"slices"
	"time"
)

// Phase sums up a Keeper's work.
type Phase string

// The phases. An interface that is missing or wired has none.
const (
	PhaseJoining   Phase = "joining"
	PhaseJoined    Phase = "joined"
	PhaseBlocked   Phase = "blocked"   // the problems say why
	PhaseUnmanaged Phase = "unmanaged" // mode "none"
)

// State is a snapshot of a radio. Mode, SSID, channel, width and BSSID are read back
// from the driver, except an 802.11s mesh's ID, which Linux does not tell.
type State struct {
	Phase   Phase  `json:"state"`
	Mode    Mode   `json:"mode,omitempty"`
	SSID    string `json:"ssid,omitempty"`
	Channel int    `json:"channel,omitempty"`
	BSSID   string `json:"bssid,omitempty"`
	Width   Width  `json:"width,omitempty"`
	// BroadcastMegabits is the rate of broadcasts, as far as it can be known.
	BroadcastMegabits float64 `json:"broadcast_rate,omitempty"`
	// Joins counts how often the keeper has joined. Above 1, the cell was lost.
	Joins    int       `json:"joins"`
	Problems []Problem `json:"problems,omitempty"`
}

// IsWiFi tells whether there is anything to show.
func (s State) IsWiFi() bool { return s.Phase != "" }

func stateOf(link Link, phase Phase, problems []Problem) State {
	return State{
		Phase:    phase,
		Mode:     link.Role.mode(),
		SSID:     link.SSID,
		Channel:  link.Channel,
		BSSID:    link.BSSID.String(),
		Width:    link.Width,
		Problems: problems,
	}
}

// State returns the latest snapshot. The caller must not change its Problems.
func (k *Keeper) State() State {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.state
}

// Channels returns those on which the radio could join with its other settings, as of its latest attempt.
// The caller must not change them.
func (k *Keeper) Channels() []int {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.channels
}

func (k *Keeper) noteChannels(radio Radio) {
	usable := slices.DeleteFunc(slices.Clone(radio.Channels), func(channel int) bool {
		there := k.settings
		there.Channel, there.BSSID = channel, BSSID{} // 802.11s has no use for the default BSSID
		return there.Validate() != nil
	})
	k.mu.Lock()
	defer k.mu.Unlock()
	k.channels = usable
}

// Signal returns how strongly a station is received, in dBm.
func (k *Keeper) Signal(mac [6]byte) (dBm int, ok bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	dBm = k.stations[mac].dBm
	return dBm, dBm != 0
}

// station is what the driver knows of another radio. Zero is unknown.
type station struct {
	dBm      int
	megabits float64
	// average is the signal's, which only mac80211 keeps for each station.
	average int
	// age is how long the driver has known it, and idle how long ago it was last heard.
	age, idle time.Duration
	// failures counts the frames to it that the radio gave up on.
	failures int
	// peering is set for a mesh point until the link to it is established.
	peering bool
}

// hasPeer goes by who is heard, since Linux keeps a silent mesh point for half an hour.
func hasPeer(stations map[[6]byte]station) bool {
	for _, s := range stations {
		if s.idle < recently {
			return true
		}
	}
	return false
}

// AverageSignal returns the dBm at which a station has lately been received, or zero if that is unknown.
func (k *Keeper) AverageSignal(mac [6]byte) int {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.stations[mac].average
}

// Rate returns the Mbit/s at which frames go to an address, or zero if that is unknown.
func (k *Keeper) Rate(mac [6]byte) float64 {
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case mac[0]&groupBit == 0:
		return k.stations[mac].megabits
	case k.state.BroadcastMegabits != 0:
		return k.state.BroadcastMegabits
	case k.state.Channel == 0:
		return 0
	}
	return ratesOn(k.state.Channel).lowest().Megabits()
}
