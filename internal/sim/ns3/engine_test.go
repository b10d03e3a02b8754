//go:build ns3

package ns3_test

import (
	"math"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"castor/internal/sim"
	"castor/internal/sim/medium"
	"castor/internal/sim/protocol"
	"castor/internal/sim/result"
	"castor/internal/sim/simtest"
	"castor/internal/sim/traffic"
)

// short changes a named scenario to a few seconds.
func short(more ...string) []string {
	return append([]string{"warmup=3s", "duration=4s", "measure_from=1s"}, more...)
}

// line is a few nodes in a row, of which the ends talk.
func line(more ...string) []string {
	return short(append([]string{`topology.chains=["a b c d"]`, `traffic.pairs=[["a","d"]]`, "traffic.apart=0"}, more...)...)
}

func run(t *testing.T, name, protocol string, changes ...string) result.Summary {
	t.Helper()
	return simtest.RunOn(t, sim.NS3, name, protocol, 1, changes...)
}

func within(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if t.Logf("%s: %.3f against %.3f", what, got, want); math.Abs(got-want) > share*want {
		t.Errorf("want them within %.0f%%", 100*share)
	}
}

func TestTheSeedAloneDecidesTheResult(t *testing.T) {
	experiments := simtest.ExperimentsOn(t, sim.NS3, "g-gateway", sim.Castor, short("nodes=6", "side=200", "mobility.model=waypoint")...)
	seeded := func(seed uint64) result.Summary {
		summaries, err := sim.Batch{Seed: seed, Runs: 1}.Run(t.Context(), experiments)
		if err != nil {
			t.Fatal(err)
		}
		return summaries[0]
	}
	first := seeded(1)
	t.Setenv("NS_GLOBAL_VALUE", "RngSeed=7")
	if diff := cmp.Diff(first, seeded(1)); diff != "" || *first.DeliveryOfDeliverable < 0.9 {
		t.Errorf("delivered %v: %s", *first.DeliveryOfDeliverable, diff)
	}
	if seeded(2).FramesHash == first.FramesHash {
		t.Error("another seed gave the same frames")
	}
}

// At 1 Mbit/s the two engines model the same radio, so each checks the other.
func TestTheEnginesAgreeOn80211b(t *testing.T) {
	t.Parallel()
	moving := short("nodes=20", "duration=10s", "traffic.flows=3")
	ours, theirs := simtest.Run(t, "table1", sim.Castor, 2, moving...), simtest.RunOn(t, sim.NS3, "table1", sim.Castor, 2, moving...)
	within(t, "deliverable", *theirs.Deliverable, *ours.Deliverable, 0)
	within(t, "delivery", *theirs.DeliveryOfDeliverable, *ours.DeliveryOfDeliverable, 0.05)
	within(t, "Castor's airtime", *theirs.Airtime, *ours.Airtime, 0.25)

	download := line(`topology.chains=["a d"]`, "radio.rate=1", "duration=10s")
	ours, theirs = simtest.Run(t, "download", sim.Oracle, 1, download...), run(t, "download", sim.Oracle, download...)
	within(t, "TCP's goodput", *theirs.Goodput, *ours.Goodput, 0.05)
}

func TestEachProtocolCarriesCallsAndDownloads(t *testing.T) {
	for _, protocol := range []string{sim.Castor, sim.AODV, sim.DSR, sim.NS3AODV, sim.NS3OLSR, sim.Oracle} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			settled := line("warmup=12s", "measure_from=2s", "radio.fading=0")
			if call := run(t, "g-call", protocol, settled...); *call.OnTime.Within150ms < 0.95 {
				t.Errorf("%v of a call came in time", *call.OnTime.Within150ms)
			}
			if download := run(t, "download", protocol, append(settled, "radio.rate=2")...); *download.Goodput < 100 {
				t.Errorf("a download got %v kbit/s", *download.Goodput)
			}
		})
	}
}

// pair sends full packets between two nodes in a square of 10 m, and returns the highest rate that a driver told, and the airtime.
func pair(t *testing.T, changes ...string) (rate, airtime float64) {
	t.Helper()
	changes = short(append([]string{"nodes=2", "side=10", "traffic.payload=1200", "traffic.rate=30", "radio.fading=0"}, changes...)...)
	n := simtest.Network(t, simtest.ExperimentsOn(t, sim.NS3, "g-call", sim.Oracle, changes...)[0], 1)
	traffic.Start(n, n.Scenario.Cast(1).Flows, unthreatened{})
	n.Watch(func(sent medium.Transmission) {
		if n.Measuring() {
			rate, airtime = max(rate, n.Hosts[0].Rate(protocol.Radio, n.Hosts[1].MAC)), airtime+sent.Airtime.Seconds()
		}
	})
	if err := n.Engine.RunUntil(n.At(n.Scenario.Duration.Duration)); err != nil {
		t.Fatal(err)
	}
	return rate, airtime
}

type unthreatened struct{}

func (unthreatened) Exposed(int) bool { return false }

func TestEachStandardReachesItsTopRate(t *testing.T) {
	t.Parallel()
	b, _ := pair(t, "radio.standard=b", "radio.rate=11")
	g, _ := pair(t)
	n, _ := pair(t, "radio.standard=n")
	if b != 11 || g != 54 || n != 65 {
		t.Errorf("802.11b, g and n sent at %v, %v and %v Mbit/s", b, g, n)
	}
}

func TestDistanceAndFadingCostAirtime(t *testing.T) {
	t.Parallel()
	_, near := pair(t)
	_, far := pair(t, "radio.range=8")
	_, faded := pair(t, "radio.range=8", "radio.fading=1.5")
	if far < 2*near || faded < 2*far {
		t.Errorf("%.2f s over a short link, %.2f s over a long one, and %.2f s with fading", near, far, faded)
	}
}

func TestASecondRadioLetsARelayReceiveAndSendAtOnce(t *testing.T) {
	t.Parallel()
	relayed := line(`topology.chains=["a b d"]`, "radio.rate=2")
	one, two := run(t, "download", sim.Oracle, relayed...), run(t, "download", sim.Oracle, append(relayed, "radio.count=2")...)
	if *two.Goodput < 1.6**one.Goodput {
		t.Errorf("%v kbit/s with two radios, and %v with one", *two.Goodput, *one.Goodput)
	}
	for _, protocol := range []string{sim.Castor, sim.NS3AODV, sim.NS3OLSR} {
		if s := run(t, "call", protocol, append(relayed, "radio.count=2", "warmup=12s")...); *s.Delivery < 0.95 {
			t.Errorf("%s delivered %v", protocol, *s.Delivery)
		}
	}
}

func TestOnlyMac80211TellsOfFailures(t *testing.T) {
	t.Parallel()
	for driver, tells := range map[string]bool{"mac80211": true, "raspberry-pi": false} {
		s := run(t, "g-call", sim.Oracle, short("nodes=2", "side=10", "radio.range=6", "traffic.rate=5", "radio.driver="+driver)...)
		if told := s.Counters["frames_undelivered"]; s.Medium.Undelivered == 0 || (told == s.Medium.Undelivered) != tells || (told > 0) != tells {
			t.Errorf("%s told of %d of %d failures", driver, told, s.Medium.Undelivered)
		}
	}
}

// A relay goes silent, and there is another. Without transmit status AODV must miss its hellos first.
func TestNS3sAODVHearsOfFailuresFromMac80211(t *testing.T) {
	t.Parallel()
	lost := func(driver string) float64 {
		s := simtest.RunOn(t, sim.NS3, "call", sim.NS3AODV, 3, short("nodes=12", "side=1100", "traffic.apart=700", "traffic.rate=10", "duration=20s",
			"mobility.model=waypoint", "mobility.min_speed=40", "mobility.max_speed=50", "radio.driver="+driver)...)
		return 1 - *s.DeliveryOfDeliverable
	}
	if told, untold := lost("mac80211"), lost("raspberry-pi"); told > untold/2 {
		t.Errorf("it lost %.3f with transmit status, and %.3f without", told, untold)
	}
}

func TestATopologysLinkLosesItsShareOfFrames(t *testing.T) {
	t.Parallel()
	s := run(t, "testdata/lossy.json", sim.Oracle, short(`traffic.pairs=[["a","b"]]`, "traffic.rate=300", "traffic.payload=8", "radio.attempts=1")...)
	within(t, "delivery", *s.Delivery, 0.7, 0.08)
}

func TestTheOraclePrefersShortLinksToSlowOnes(t *testing.T) {
	t.Parallel()
	n := simtest.Network(t, simtest.ExperimentsOn(t, sim.NS3, "g-call", sim.Oracle)[0], 1)
	near, middle, edge := n.Engine.Airtime(20), n.Engine.Airtime(100), n.Engine.Airtime(200)
	if near > time.Millisecond || middle < 2*near || edge < 4*middle {
		t.Errorf("a frame takes %v over 20 m, %v over 100 m and %v over 200 m", near, middle, edge)
	}
}
