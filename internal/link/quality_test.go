package link

import (
	"testing"
	"time"

	"castor/internal/wire"
)

func TestQualityGoesByTheWorseOfAirtimeAndLoss(t *testing.T) {
	for name, c := range map[string]struct {
		airtime time.Duration
		loss    float64
		want    wire.Quality
	}{
		"a cable":                    {cableHop, 0, wire.Good},
		"a radio that tells nothing": {assumedRate.unicastTime(), 0.04, wire.Good},
		"5.5 Mbit/s":                 {BitRate(5.5).unicastTime(), 0, wire.Fair},
		"a tenth lost":               {cableHop, 0.1, wire.Fair},
		"2 Mbit/s":                   {BitRate(2).unicastTime(), 0, wire.Poor},
		"a fifth lost":               {cableHop, 0.2, wire.Poor},
	} {
		if got := QualityOf(c.airtime, c.loss); got != c.want {
			t.Errorf("%s is %v, want %v", name, got, c.want)
		}
	}
}
