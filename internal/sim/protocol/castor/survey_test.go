//go:build !race

package castor_test

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim"
	"castor/internal/sim/medium"
	"castor/internal/sim/simtest"
	"castor/internal/survey"
)

type surveyor interface {
	Survey(now mono.Time, done func(survey.Result)) error
}

func TestASurveyOnASharedChannel(t *testing.T) {
	const promised, longest = 5 * time.Second, 7500 * time.Millisecond
	for name, c := range map[string]struct {
		scenario string
		sets     []string
		within   time.Duration
	}{
		"200 at 11 Mbit":  {"table1", []string{"nodes=200", "mobility.model=static", "radio.rate=11"}, promised},
		"200 at 1 Mbit":   {"table1", []string{"nodes=200", "mobility.model=static"}, longest},
		"200 moving":      {"table1", []string{"nodes=200", "radio.rate=11"}, longest},
		"40 all in range": {"crowd", nil, promised},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := simtest.Network(t, simtest.Experiments(t, c.scenario, sim.Castor, c.sets...)[0], 1)
			runUntil := func(end mono.Time) {
				if err := n.Engine.RunUntil(end); err != nil {
					t.Fatal(err)
				}
			}
			const start = mono.Time(10 * time.Second)
			runUntil(start)
			var took, airtime time.Duration
			n.Watch(func(sent medium.Transmission) { airtime += sent.Airtime })
			reported, caller := 0, n.Hosts[0]
			err := caller.Router.(surveyor).Survey(start, func(r survey.Result) {
				for _, e := range r.Nodes {
					if e.Evidence == survey.Reported {
						reported++
					}
				}
				took = n.Loop.Now().Sub(start)
				t.Logf("%d nodes reported %d links in %v, for %v on the air", reported, len(r.Links), took, airtime)
			})
			if err != nil {
				t.Fatal(err)
			}
			caller.Advance()
			for left := longest; left > 0 && took == 0; left -= time.Second / 2 {
				runUntil(n.Loop.Now().Add(time.Second / 2))
			}
			if reported != len(n.Hosts) || took > c.within {
				t.Errorf("%d of %d nodes reported in %v", reported, len(n.Hosts), took)
			}
		})
	}
}
