//go:build !race

package published_test

import (
	"cmp"
	"math"
	"strings"
	"testing"
	"time"

	"castor/internal/sim"
	"castor/internal/sim/medium"
	"castor/internal/sim/result"
	"castor/internal/sim/simtest"
	"castor/internal/sim/traffic"
)

// chains runs 20 s of a flow from s to d, or to a group, over fixed links.
func chains(t *testing.T, scenario, protocol string, links []string, changes ...string) result.Summary {
	t.Helper()
	mesh := []string{`topology.chains=["` + strings.Join(links, `","`) + `"]`, `traffic.pairs=[["s","d"]]`, "warmup=2s", "duration=20s"}
	return simtest.Run(t, scenario, protocol, 1, append(mesh, changes...)...)
}

func delivered(s result.Summary) float64 { return 100 * *s.DeliveryOfDeliverable }

func TestAFlowFloodsOnceAndThenKeepsToItsRoute(t *testing.T) {
	s := chains(t, "as-published", sim.CastorPublished, []string{"s a b d", "a x y"})
	if delivered(s) < 98 || s.Counters["pkts_broadcast"] < 5 || s.Counters["pkts_broadcast"] > 15 || s.AirBytes["link_handshake"] > 0 {
		t.Errorf("%.0f%% delivered, with %v", delivered(s), s.Counters)
	}
}

func TestEachRestartOfAFlowFloodsAgain(t *testing.T) {
	const restarts, relays = 80 / 8, 4
	s := chains(t, "as-published", sim.CastorPublished, []string{"s a b d", "a x y"}, "published.flow_size=8", "published.flood_limit=off")
	if got := s.Counters["pkts_broadcast"]; got < restarts*(1+relays)*9/10 {
		t.Errorf("%d broadcasts", got)
	}
}

func TestAFlowLeavesABlackholeForALongerWay(t *testing.T) {
	s := chains(t, "as-published", sim.CastorPublished, []string{"s m d", "s a b d"},
		`attack.blackhole.nodes=["m"]`, "attack.start=5s", "duration=40s", "measure_from=30s")
	if s.Attacks["dropped"] == 0 || delivered(s) < 95 {
		t.Errorf("%d packets were dropped, and then %.0f%% delivered", s.Attacks["dropped"], delivered(s))
	}
}

func TestTheLimitKeepsAFlooderFromTheMesh(t *testing.T) {
	relayed := func(limit string) uint64 {
		return chains(t, "as-published", sim.CastorPublished, []string{"f a b s d"},
			`attack.flood={nodes=["f"],rate=10}`, "published.flood_limit="+limit).Counters["pkts_broadcast"]
	}
	// Three relays get at most one each 10 s, after a few at the rates on the way down to that.
	if off, queue, refuse := relayed("off"), relayed("queue"), relayed("refuse"); off < 400 || queue > 30 || refuse > 30 || min(queue, refuse) < 6 {
		t.Errorf("%d broadcasts without a limit, %d with a queue and %d with refusals", off, queue, refuse)
	}
}

func TestACKsRaiseTheLimit(t *testing.T) {
	// Every PKT starts a flow, so all 80 are broadcast: four times what the first rate allows.
	if s := chains(t, "as-published", sim.CastorPublished, []string{"s a d"}, "published.flow_size=1"); delivered(s) < 90 {
		t.Errorf("%.0f%% delivered", delivered(s))
	}
}

func TestTheNeighborTimeoutShortensLosses(t *testing.T) {
	under := func(timeout string) uint64 {
		return simtest.Run(t, "as-published", sim.CastorPublished, 2, "nodes=25", "warmup=2s", "duration=30s",
			"mobility.min_speed=30", "mobility.max_speed=50", "published.neighbor_timeout="+timeout).Medium.Undelivered
	}
	if soon, never := under("1s"), under("1h"); 3*soon > 2*never {
		t.Errorf("%d frames went to nodes out of range, and %d without a timeout", soon, never)
	}
}

var star = []string{"s a b", "b d", "b e", "b f"}

const toThree = `traffic={pairs=[["s","d","e","f"]],group_size=3}`

func TestXcastorSharesThePathToAGroup(t *testing.T) {
	sent := map[string]uint64{}
	for _, name := range []string{sim.CastorPublished, sim.Xcastor, sim.XcastorPromiscuous} {
		s := chains(t, "xcastor-as-published", name, star, toThree)
		if sent[name] = s.Counters["pkts_broadcast"] + s.Counters["pkts_unicast"]; delivered(s) < 95 {
			t.Errorf("%s delivered %.0f%%", name, delivered(s))
		}
	}
	if 2*max(sent[sim.Xcastor], sent[sim.XcastorPromiscuous]) > sent[sim.CastorPublished] {
		t.Errorf("PKTs sent: %v", sent)
	}
}

func TestOverhearingReplacesBroadcasts(t *testing.T) {
	broadcasts := func(name string) uint64 {
		return chains(t, "xcastor-as-published", name, star, toThree).Counters["pkts_broadcast"]
	}
	if plain, promiscuous := broadcasts(sim.Xcastor), broadcasts(sim.XcastorPromiscuous); plain < 80 || promiscuous > 20 {
		t.Errorf("%d broadcasts, and %d with overhearing", plain, promiscuous)
	}
}

func TestXcastorsHeaderHasTheSizeInTheThesis(t *testing.T) {
	const ipPacket, wrapper, header = 20 + 8 + 256, 20, 220 + 3*24 + 5
	e := simtest.Experiments(t, "xcastor-as-published", sim.Xcastor, `topology.chains=["s a b","b d","b e","b f"]`, toThree)[0]
	n := simtest.Network(t, e, 1)
	traffic.Start(n, e.Scenario.Cast(1).Flows, unthreatened{})
	size := 0
	n.Watch(func(sent medium.Transmission) { size = cmp.Or(size, len(sent.Frame)) })
	if err := n.Engine.RunUntil(n.At(time.Second)); err != nil || size != medium.EthernetHeader+wrapper+header+ipPacket {
		t.Errorf("the first frame has %d bytes: %v", size, err)
	}
}

type unthreatened struct{}

func (unthreatened) Exposed(int) bool { return false }

func TestEachWayOfACKsBroadcastsFewerThanTheLast(t *testing.T) {
	broadcast := func(way string) uint64 {
		return chains(t, "as-published", sim.CastorPublished, []string{"s a c e g d", "s b c"}, "published.acks="+way).Counters["acks_broadcast"]
	}
	if all, some, none := broadcast("broadcast"), broadcast("sole-sender"), broadcast("first-sender"); all < 300 || some == 0 || some > 30 || none > 0 {
		t.Errorf("%d, %d and %d ACKs were broadcast", all, some, none)
	}
}

func TestEachNeighborsTagLengthensABeacon(t *testing.T) {
	beacons := func(tag string) float64 {
		return float64(chains(t, "as-published", sim.CastorPublished, []string{"s a d s"}, "published.broadcast_tag="+tag).AirBytes["beacon"])
	}
	// A beacon has 82 bytes on the air, two of which the two tags replace.
	if ratio := beacons("8") / beacons("0"); math.Abs(ratio-96.0/82) > 0.02 {
		t.Errorf("beacons grew by a factor of %.2f", ratio)
	}
}
