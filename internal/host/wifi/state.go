package wifi

// Phase sums up a Keeper's work.
type Phase string

// The phases. An interface that is missing or wired has none.
const (
	PhaseJoining   Phase = "joining"
	PhaseJoined    Phase = "joined"
	PhaseBlocked   Phase = "blocked"   // the problems say why
	PhaseUnmanaged Phase = "unmanaged" // mode "none"
)

// State is a snapshot of a radio. Mode, SSID, channel and BSSID are read back
// from the driver, except an 802.11s mesh's ID, which Linux does not tell.
type State struct {
	Phase   Phase  `json:"state"`
	Mode    Mode   `json:"mode,omitempty"`
	SSID    string `json:"ssid,omitempty"`
	Channel int    `json:"channel,omitempty"`
	BSSID   string `json:"bssid,omitempty"`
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
		Problems: problems,
	}
}

// State returns the latest snapshot. The caller must not change its Problems.
func (k *Keeper) State() State {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.state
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
}

// AverageSignal returns the dBm at which a station has lately been received, or zero if that is unknown.
func (k *Keeper) AverageSignal(mac [6]byte) int {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.stations[mac].average
}

// Rate returns the Mbit/s at which frames go to an address, or zero if that is unknown.
// Linux sends broadcasts at the band's lowest rate, unless it was told otherwise.
func (k *Keeper) Rate(mac [6]byte) float64 {
	const highestAt2GHz, lowestAt2GHz, lowestAt5GHz = 14, 1, 6
	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case mac[0]&1 == 0:
		return k.stations[mac].megabits
	case k.state.Channel == 0:
		return 0
	case k.state.Channel <= highestAt2GHz:
		return lowestAt2GHz
	}
	return lowestAt5GHz
}
