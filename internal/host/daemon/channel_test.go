package daemon

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// spend returns the seconds that a search spends on each channel. Neighbours are heard on the channel company, if any.
func spend(s *channelSearch, from, until time.Duration, company wire.Channel) map[wire.Channel]int {
	seconds, heard := map[wire.Channel]int{}, mono.LongAgo
	for now := mono.Time(from); now < mono.Time(until); now = now.Add(time.Second) {
		channel := s.step(now, 11, 6, heard)
		if seconds[channel]++; channel == company {
			heard = now
		}
	}
	return seconds
}

func TestARadioThatFindsNobodyLooksOnBothChannels(t *testing.T) {
	var s channelSearch
	if first := spend(&s, 0, 35*time.Second, 0); first[6] != int(visitTime/time.Second) || !s.looking() {
		t.Errorf("at first: %v", first)
	}
	if later := spend(&s, 35*time.Second, time.Hour, 0); later[6] < 120 || later[6] > 360 {
		t.Errorf("over an hour: %v", later)
	}
}

func TestARadioThatFindsOthersOnTheNewChannelStaysThere(t *testing.T) {
	var s channelSearch
	spend(&s, 0, 5*time.Second, 11)
	if alone := spend(&s, 5*time.Second, time.Hour, 0); alone[6] > 0 || s.looking() {
		t.Errorf("once they have gone: %v", alone)
	}
}

func TestCompanyOnTheFormerChannelDoesNotHoldARadioThere(t *testing.T) {
	var s channelSearch
	if seconds := spend(&s, 0, 10*time.Minute, 6); seconds[6] < 2*int(visitTime/time.Second) || seconds[6] > seconds[11] || !s.looking() {
		t.Errorf("it has spent %v", seconds)
	}
}
