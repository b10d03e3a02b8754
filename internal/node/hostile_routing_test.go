package node_test

import (
	"slices"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/node/nodetest"
	"castor/internal/wire"
)

func TestAFloodOutdatesPKTsThatARelayNeverSaw(t *testing.T) {
	m := nodetest.New(t, "a-m-z", "m-b-c")
	a, r, b, z := m.Host("a"), turnRogue(m.Host("m")), m.Host("b"), m.Host("z")
	recording := r.record()
	m.Connect(a, z)
	m.Stream(a, z, 10, 50*ms)
	old := slices.DeleteFunc(slices.Clone(*recording), func(m wire.Message) bool { return m.Type() != wire.TypePKT })
	m.Stream(a, z, 80, 500*ms) // long enough for a flood in search of a better route
	before := transmissions(b)
	r.tell(b, old...)
	m.Run(time.Second)
	if sent, refused := transmissions(b)-before, b.Drops(tally.Replayed); sent > 0 || refused < 10 {
		t.Errorf("of %d, %d were forwarded and %d refused", len(old), sent, refused)
	}
}

func TestScoutsAreNoAmplifier(t *testing.T) {
	m := nodetest.New(t, "m-b", "b-c", "b-d", "b-e", "b-f", "b-g")
	r, b, source := turnRogue(m.Host("m")), m.Host("b"), mint(t, m.Authority, 1)
	m.Run(time.Second)
	scout := func(number wire.Seq) {
		p, _ := numberedPKT(source, wire.Scout, number)
		r.tell(b, encodePKT(p))
		m.Run(10 * ms)
	}
	if scout(0); transmissions(b) != 3 {
		t.Fatalf("one scout made %d transmissions, not 3", transmissions(b))
	}
	for number := range wire.Seq(100) {
		scout(1 + number)
	}
	// An origin's burst is 32 floods, and a scout counts as 4.
	if sent := transmissions(b); sent > 3*(32/4+1) {
		t.Errorf("101 scouts made %d transmissions", sent)
	}
}

func TestABroadcastGoesTwoHopsWhateverItsReach(t *testing.T) {
	m := nodetest.New(t, "m-b-c-d")
	r := turnRogue(m.Host("m"))
	m.Run(time.Second)
	p, _ := numberedPKT(mint(t, m.Authority, 1), 0, 0)
	p.Reach = 255
	r.tellAll(encodePKT(p))
	m.Run(time.Second)
	if b, c := transmissions(m.Host("b")), transmissions(m.Host("c")); b != 1 || c != 0 {
		t.Errorf("b sent it %d times and c %d, want 1 and 0", b, c)
	}
}
