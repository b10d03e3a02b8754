package adaptive

import (
	"slices"
	"testing"
	"time"

	"castor/internal/link/linktest"
	"castor/internal/ratelimit"
	"castor/internal/route"
	"castor/internal/route/routetest"
)

const (
	ms       = time.Millisecond
	everyone = routetest.Everyone
	self     = linktest.Self
)

// A relay's flows go from "source" to "far", and come by way of "up".
var (
	few  = []string{"up", "a", "b", "c"}
	many = []string{"up", "a", "b", "c", "d", "e", "f"}
)

func newBench(t *testing.T, neighbors []string, changes ...func(*Policy)) *routetest.Bench {
	t.Helper()
	policy := DefaultPolicy()
	for _, change := range changes {
		change(&policy)
	}
	return routetest.New(t, policy.New, ratelimit.DefaultPolicy(), neighbors...)
}

func with(neighbors []string, more ...string) []string { return slices.Concat(neighbors, more) }

// relayWithCandidates returns a flow whose flood some hops have answered, the best first.
func relayWithCandidates(b *routetest.Bench, hops ...string) *routetest.Flow {
	f := b.Open("source", "far")
	f.Flood("up", 0).EndDelay(route.None).ACKFrom(hops...)
	return f
}

// relayTrusting returns a flow with one hop, which has delivered.
func relayTrusting(b *routetest.Bench, hop string) *routetest.Flow {
	f := relayWithCandidates(b, hop)
	f.Unicast("up").Expect(route.UntrustedHop, hop).ACKFrom(hop)
	return f
}

// relayWithRestingHop returns a flow whose only hop, "a", has just begun a rest of one second.
func relayWithRestingHop(b *routetest.Bench) *routetest.Flow {
	f := relayWithCandidates(b, "a")
	f.Unicast("up").Expect(route.UntrustedHop, "a").TimeOut()
	return f
}

// sourceTrusting is relayTrusting at the source. By its end, the mesh has got over the flood.
func sourceTrusting(b *routetest.Bench, hop string) *routetest.Flow {
	f := b.Open(self, "far")
	f.Send().Expect(route.NoRouteYet, everyone).ACKFrom(hop).After(3 * time.Second)
	f.Send().Expect(route.UntrustedHop, hop).After(10 * ms).ACKFrom(hop)
	return f
}

func stateOf(f *routetest.Flow) *flow { return f.Route.(*flow) }

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: %v, want %v", what, got, want)
	}
}

// crowdWithFloods fills a radio's backlog of floods.
func crowdWithFloods(b *routetest.Bench) {
	b.Radio = true
	b.Limiter.NoteFlood(b.Now, 100)
}
