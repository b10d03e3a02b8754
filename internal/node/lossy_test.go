package node_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

var nobody = netip.MustParseAddr("10.77.200.200")

// loseBroadcasts makes nodes miss a share of others' broadcasts, but never so many in
// a row that a link ends. The radio's retries are taken to save every unicast.
func loseBroadcasts(m *nodetest.Mesh, share func(f *nodetest.Frame) float64) {
	const mostInARow = 4
	inARow := map[[2]*nodetest.Host]int{}
	m.Air = func(f *nodetest.Frame) {
		if link := [2]*nodetest.Host{f.From, f.To}; f.Kind() == wire.KindTagged {
			if f.Lost = inARow[link] < mostInARow && m.Rand.Float64() < share(f); f.Lost {
				inARow[link]++
			} else {
				inARow[link] = 0
			}
		}
	}
}

// unicastsOfALookup returns how many PKTs a node unicasts to ask for an address that nobody has.
func unicastsOfALookup(m *nodetest.Mesh, asker *nodetest.Host) uint64 {
	before := asker.Status().Counters.PKTsUnicast
	asker.Send(nobody, 100)
	m.Run(500 * ms)
	return asker.Status().Counters.PKTsUnicast - before
}

// A flood that is only broadcast would get through about one time in 50, each way.
func TestTheFirstPacketCrossesSixLinksThatLoseHalfTheirBroadcasts(t *testing.T) {
	for seed := range seeds(4) {
		m := nodetest.NewSeeded(t, seed, "a-b-c-d-e-f-z")
		a, z := m.Host("a"), m.Host("z")
		m.Run(time.Second)
		loseBroadcasts(m, func(*nodetest.Frame) float64 { return 0.5 })
		m.Run(30 * time.Second)
		packet := a.Send(z.IPv4(), 100)
		m.Until(3*time.Second, "the first packet", func() bool { return z.Copies(packet) == 1 })
	}
}

func TestAFloodIsUnicastOnlyWhereNobodyCanFillIn(t *testing.T) {
	for name, c := range map[string]struct {
		links []string
		deaf  string // the names of those who miss a's broadcasts
		want  uint64
	}{
		"no loss":                  {[]string{"b-a-c"}, "", 0},
		"one poor link":            {[]string{"b-a-c"}, "b", 1},
		"a third node hears both":  {[]string{"b-a-c-b"}, "b", 0},
		"more than a flood is due": {[]string{"b-a-c", "d-a-e", "a-f"}, "bcdef", 3},
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, c.links...)
			m.Run(time.Second)
			loseBroadcasts(m, fromATo(c.deaf))
			m.Run(30 * time.Second)
			if got := unicastsOfALookup(m, m.Host("a")); got != c.want {
				t.Errorf("%d unicasts, want %d", got, c.want)
			}
		})
	}
}

func fromATo(names string) func(*nodetest.Frame) float64 {
	return func(f *nodetest.Frame) float64 {
		if f.From.Name == "a" && strings.Contains(names, f.To.Name) {
			return 0.4
		}
		return 0
	}
}

func TestAComplaintEnds(t *testing.T) {
	for name, end := range map[string]func(*nodetest.Mesh){
		"with the loss":        func(m *nodetest.Mesh) { m.Air = nil; m.Run(3 * time.Minute) },
		"with a new neighbour": func(m *nodetest.Mesh) { m.Link("a-c"); m.Run(time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, "a-b")
			a := m.Host("a")
			m.Run(time.Second)
			loseBroadcasts(m, fromATo("b"))
			m.Run(30 * time.Second)
			before := unicastsOfALookup(m, a)
			m.Run(10 * time.Second)
			if end(m); before != 1 || unicastsOfALookup(m, a) != 0 {
				t.Errorf("%d unicasts before, and want none after", before)
			}
		})
	}
}

// a often hears a flood from three others before its turn, and would else stay silent.
func TestARelayPassesOnAFloodThatALossyNeighborNeeds(t *testing.T) {
	m := nodetest.New(t, "s-b-a-z", "s-c-a", "s-d-a", "s-e-a", "s-f-a")
	s, a := m.Host("s"), m.Host("a")
	m.Run(time.Second)
	loseBroadcasts(m, fromATo("z"))
	m.Run(30 * time.Second)
	for range 20 {
		s.Send(nobody, 100)
		m.Run(time.Second)
	}
	m.Run(10 * time.Second)
	if lookups, passed := s.Status().Counters.Lookups, a.Status().Counters.PKTsUnicast; lookups < 10 || passed != lookups {
		t.Errorf("%d of %d lookups were passed on", passed, lookups)
	}
}
