package link

import (
	"slices"
	"testing"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestOneCertificateHoldsOnlyAFewLinks(t *testing.T) {
	x, a, greedy := pair(t)
	for port := range wire.Port(10 * maxLinks) {
		twin := x.join(ours)
		twin.credentials = greedy.credentials
		twin.restart()
		twin.ports[0].station = wire.NewStation(greedy.credentials.Certificate.ID, port+1)
	}
	x.run(time.Second)
	if len(a.All()) != maxLinks || len(a.byIndex) != maxLinks || !slices.Contains(a.refusals(), TableFull) {
		t.Errorf("%d links, refusals %v", len(a.All()), a.refusals())
	}
}

// arrive ends a handshake with a made-up member, which is quicker than running one.
func (m *member) arrive(number int) *Neighbor {
	id := identity.ID{byte(number >> 8), byte(number)}
	h := &handshake{port: m.ports[0], station: wire.NewStation(id, 0), certificate: &identity.Certificate{ID: id}}
	h.keys = &keys{local: m.newIndex()}
	m.byIndex[h.keys.local] = h.keys
	return m.establish(m.air.now, h)
}

func TestNewIdentitiesDisplaceNeitherOldNorProvenNeighbors(t *testing.T) {
	a := newAir(t).join(ours)
	var kept []*Neighbor
	for number := range 10 * MaxNeighbors {
		n := a.arrive(number)
		if n == nil {
			t.Fatalf("newcomer %d found no room", number)
		}
		if n.node.delivered = number == 2*MaxNeighbors; n.node.delivered || number < MaxNeighbors*3/4 {
			kept = append(kept, n)
		}
	}
	if slices.ContainsFunc(kept, (*Neighbor).Gone) {
		t.Error("a neighbour was displaced")
	}
	for _, size := range []int{len(a.All()), len(a.byID), len(a.byIndex), len(a.ports[0].neighbors)} {
		if size != MaxNeighbors {
			t.Errorf("an index holds %d neighbours", size)
		}
	}
}

func TestJunkNeitherGrowsTheListOfStrangersNorAccusesANeighbor(t *testing.T) {
	_, a, b := pair(t)
	junk := b.broadcast(nil)
	junk[wire.FrameHeaderSize] ^= 1
	if a.inject(junk); len(a.refusals()) > 0 {
		t.Errorf("a working neighbour is listed as %v", a.refusals())
	}
	for i := range 10 * maxStrangers {
		junk[7], junk[8] = byte(i>>8), byte(i)
		a.inject(junk)
	}
	if len(a.refusals()) != maxStrangers || a.handshakes.Len() > 0 {
		t.Errorf("%d strangers and %d handshakes", len(a.refusals()), a.handshakes.Len())
	}
}

func TestARemovedPortLeavesNothing(t *testing.T) {
	x, a, b := pair(t)
	x.join(ours)
	x.lose = func(_, _ *member, frame []byte) bool { return kindOf(frame) == wire.KindControl }
	x.run(tick)
	link, pending := a.linkTo(b), a.handshakes.Len()
	frames := a.withhold(func() {
		a.Send(x.now, link, message(9, 1), nil)
		a.RemovePort(0)
		a.Send(x.now, link, message(9, 2), nil)
	})
	if pending == 0 || len(frames)+len(a.All())+len(a.byID)+len(a.byIndex)+a.handshakes.Len() > 0 {
		t.Errorf("sent %d frames; %d of %d handshakes and %d keys are left", len(frames), a.handshakes.Len(), pending, len(a.byIndex))
	}
}
