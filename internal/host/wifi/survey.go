package wifi

import (
	"time"

	mdwifi "github.com/mdlayher/wifi"
)

// survey is a driver's count of the time that its radio has spent on its channel, and of how much of that it was busy.
type survey struct{ total, busy time.Duration }

// loadSince returns zero for a driver that keeps no count, and for one that has started anew.
func (s survey) loadSince(earlier survey) float64 {
	total, busy := s.total-earlier.total, s.busy-earlier.busy
	if earlier.total == 0 || total <= 0 || busy < 0 || busy > total {
		return 0
	}
	return float64(busy) / float64(total)
}

// Load returns the share of the last second in which the channel was busy, or zero if that is unknown.
func (k *Keeper) Load() float64 {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.load
}

func (k *Keeper) noteSurvey(s survey) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.load, k.surveyed = s.loadSince(k.surveyed), s
}

// survey is zero for a driver that has none.
func (k *Kernel) survey(link Link) survey {
	if !link.Up || k.connect() != nil {
		return survey{}
	}
	channels, err := k.client.SurveyInfo(&mdwifi.Interface{Index: link.Index})
	if k.checked(err) != nil {
		return survey{}
	}
	for _, c := range channels {
		if c.InUse {
			return survey{c.ChannelTime, c.ChannelTimeBusy}
		}
	}
	return survey{}
}
