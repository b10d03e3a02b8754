package node_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func trailsIn(messages []wire.Message) (trails []wire.Trail) {
	for _, m := range messages {
		if m.Type() == wire.TypeTrail {
			trails = append(trails, must(wire.ParseTrail(m)))
		}
	}
	return trails
}

// trailedPKT returns the numbered PKT of a flow for nobody, and its ACK.
func trailedPKT(source identity.Credentials, flags wire.Flags, number wire.Seq) (wire.Message, wire.ACK) {
	p, ack := numberedPKT(source, flags|wire.Trailed, number)
	return encodePKT(p), ack
}

func TestATrailIsToldOnTheRouteAndBesideItOnly(t *testing.T) {
	m := nodetest.New(t, "a-b-c-d-z", "c-p-q-r")
	p, q, r := turnRogue(m.Host("p")).record(), turnRogue(m.Host("q")).record(), turnRogue(m.Host("r")).record()
	source, end := turnRogue(m.Host("a")), turnRogue(m.Host("z"))
	m.Run(time.Second)
	flood, ack := trailedPKT(mint(t, m.Authority, 1), wire.Flood, 0)
	source.tellAll(flood)
	m.Run(500 * ms)
	end.tell(m.Host("d"), wire.Trail{ACK: ack, OnRoute: true}.Append(nil))
	m.Run(time.Second)
	for _, c := range []struct {
		heard    []wire.Trail
		distance uint8
		onRoute  bool
	}{{trailsIn(*p), 2, true}, {trailsIn(*q), 3, false}} {
		if len(c.heard) == 0 || slices.ContainsFunc(c.heard, func(t wire.Trail) bool { return t.Distance != c.distance || t.OnRoute != c.onRoute }) {
			t.Errorf("heard %+v, want a distance of %d", c.heard, c.distance)
		}
	}
	if heard := trailsIn(*r); len(heard) > 0 {
		t.Errorf("three hops off the route, %+v", heard)
	}
}

func TestAScoutKeepsToItsTrail(t *testing.T) {
	type mark struct {
		by       string
		distance uint8
		onRoute  bool
	}
	several := []mark{{"c", 9, false}, {"d", 5, false}, {"e", 4, false}, {"f", 5, true}, {"g", 6, false}}
	for name, c := range map[string]struct {
		marks []mark
		flags wire.Flags
		after time.Duration
		want  string
	}{
		"to the nearest":               {several, 0, time.Second, "def"},
		"never backward":               {[]mark{{"c", 4, true}, {"d", 6, true}}, 0, time.Second, "c"},
		"thorough, by the order heard": {several, wire.Thorough, time.Second, "cdf"},
		"without a trail, nowhere":     {nil, 0, time.Second, ""},
		"on an old trail, nowhere":     {several, 0, 15 * time.Second, ""},
	} {
		t.Run(name, func(t *testing.T) {
			m := nodetest.New(t, "m-b", "b-c", "b-d", "b-e", "b-f", "b-g")
			b, source := m.Host("b"), mint(t, m.Authority, 1)
			var reached []string
			rogues := map[string]*rogue{}
			for name := range strings.SplitSeq("mcdefg", "") {
				rogues[name] = turnRogue(m.Host(name))
				rogues[name].onPKT(func(_ mono.Time, _ *link.Neighbor, p *wire.PKT) bool {
					if p.Flags&wire.Scout != 0 {
						reached = append(reached, name)
					}
					return true
				})
			}
			m.Run(time.Second)
			flood, ack := trailedPKT(source, wire.Flood, 0)
			rogues["m"].tell(b, flood)
			for _, mark := range c.marks {
				m.Run(10 * ms)
				rogues[mark.by].tellAll(wire.Trail{ACK: ack, Distance: mark.distance, OnRoute: mark.onRoute}.Append(nil))
			}
			m.Run(c.after)
			scout, _ := trailedPKT(source, wire.Scout|c.flags, 1)
			rogues["m"].tell(b, scout)
			m.Run(200 * ms)
			if slices.Sort(reached); strings.Join(reached, "") != c.want {
				t.Errorf("it reached %v, want %q", reached, c.want)
			}
		})
	}
}

func TestTrailsAreNoAmplifier(t *testing.T) {
	m := nodetest.New(t, "m-b-c")
	r, b, heard := turnRogue(m.Host("m")), m.Host("b"), turnRogue(m.Host("c")).record()
	source := mint(t, m.Authority, 1)
	m.Run(time.Second)
	lay := func(number wire.Seq, secret wire.Hash) {
		flood, ack := trailedPKT(source, wire.Flood, number)
		r.tell(b, flood)
		m.Run(5 * ms)
		ack.Secret = secret
		for distance := range uint8(20) {
			r.tellAll(wire.Trail{ACK: ack, Distance: 20 - distance, OnRoute: true}.Append(nil))
		}
	}
	told := func() int { m.Run(200 * ms); return len(trailsIn(*heard)) }
	if lay(0, wire.Hash{1}); told() != 0 || b.Drops(tally.BadACK) == 0 {
		t.Errorf("a trail with a false secret was told %d times", told())
	}
	if lay(1, wire.Hash{}); told() != 1 {
		t.Errorf("one flood's trail was told %d times", told())
	}
	for number := range wire.Seq(200) {
		lay(2+number, wire.Hash{})
	}
	if floods := int(b.Status().Counters.PKTsBroadcast); told() > floods || floods > 40 {
		t.Errorf("%d trails were told of %d floods that were passed on", told(), floods)
	}
}

func TestADestinationStartsNoMoreTrailsThanItWouldPassFloods(t *testing.T) {
	m := nodetest.New(t, "m-b-c")
	r, b, bystander := turnRogue(m.Host("m")), m.Host("b"), turnRogue(m.Host("c"))
	m.Run(time.Second)
	caller, _ := call(t, m, r, b)
	heard := bystander.record()
	caller.flags = wire.Flood | wire.Trailed
	for range 200 {
		r.tell(b, caller.sealed(wire.PayloadProbe, nil))
		m.Run(5 * ms)
	}
	if trails := len(trailsIn(*heard)); trails == 0 || trails > 40 {
		t.Errorf("200 floods started %d trails", trails)
	}
}
