package link

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const tick = 10 * time.Millisecond

var (
	ours   = identity.NewAuthority(identity.Seed{1}, [32]byte{2})
	theirs = identity.NewAuthority(identity.Seed{3}, [32]byte{4})
)

// air carries frames between tables in memory. Time moves in ticks.
type air struct {
	tb      testing.TB
	now     mono.Time
	random  *rand.ChaCha8
	members []*member
	flying  []flight
	// lose, if set, sees each frame on its way to each member.
	lose func(from, to *member, frame []byte) bool
}

type flight struct {
	from  *member
	frame []byte
}

// member is a table, and a record of what it gave.
type member struct {
	*Table
	air         *air
	credentials identity.Credentials
	mac         wire.MAC

	sent, received [][]byte
	undelivered    []*Neighbor
	cloned         int
	// advert is what the layer above offers.
	advert wire.Message
}

func newAir(tb testing.TB) *air { return &air{tb: tb, random: rand.NewChaCha8([32]byte{})} }

// pair returns two members that are neighbours.
func pair(tb testing.TB) (x *air, a, b *member) {
	tb.Helper()
	x = newAir(tb)
	a, b = x.join(ours), x.join(ours)
	x.run(time.Second)
	if !linked(a, b) {
		tb.Fatal("two members did not link")
	}
	return x, a, b
}

func linked(a, b *member) bool { return a.linkTo(b) != nil && b.linkTo(a) != nil }

func (x *air) join(authority identity.Authority) *member {
	number := len(x.members) + 1
	seed := identity.Seed{byte(number >> 8), byte(number)}
	credentials, err := authority.Enroll(identity.NewKey(seed), identity.Claims{Name: fmt.Sprint("n", number)})
	if err != nil {
		x.tb.Fatal(err)
	}
	m := &member{air: x, credentials: credentials, mac: wire.MAC{2, 0, 0, 0, seed[0], seed[1]}}
	x.members = append(x.members, m)
	m.restart()
	return m
}

func (m *member) restart() {
	self, err := seal.NewSelf(m.credentials, wire.FeatureAES, m.air.random)
	if err != nil {
		m.air.tb.Fatal(err)
	}
	policy := Policy{Beacon: 2 * time.Second, Patience: 3, Linger: 10 * time.Second}
	m.Table = NewTable(Config{Self: self, Policy: policy, Upper: (*recorder)(m), Output: m, Rand: rand.New(m.air.random), Counters: new(tally.Counters)})
	m.SetPort(m.air.now, 0, m.mac, 1500)
}

func (x *air) run(d time.Duration) {
	for range d / tick {
		for _, m := range x.members {
			m.advance()
		}
		for len(x.flying) > 0 {
			f := x.flying[0]
			x.flying = x.flying[1:]
			x.carry(f)
		}
		x.now = x.now.Add(tick)
	}
}

func (x *air) carry(f flight) {
	to := wire.MAC(f.frame)
	for _, m := range x.members {
		if m != f.from && (to == wire.BroadcastMAC || to == m.mac) && (x.lose == nil || !x.lose(f.from, m, f.frame)) {
			m.inject(f.frame)
		}
	}
}

func (m *member) advance() {
	if next := m.Advance(m.air.now); next <= m.air.now {
		m.air.tb.Fatalf("the next deadline is %d, and it is %d", next, m.air.now)
	}
}

func (m *member) inject(frame []byte) {
	m.HandleFrame(m.air.now, 0, bytes.Clone(frame))
	m.advance()
}

// withhold returns the frames that do makes the member send, and keeps them off the air.
func (m *member) withhold(do func()) [][]byte {
	sent, flying := len(m.sent), len(m.air.flying)
	do()
	m.flush(m.air.now)
	m.air.flying = m.air.flying[:flying]
	return slices.Clone(m.sent[sent:])
}

func (m *member) unicast(to *member, message []byte) [][]byte {
	return m.withhold(func() { m.Send(m.air.now, m.linkTo(to), message, nil) })
}

func (m *member) broadcast(message []byte) []byte {
	return m.withhold(func() { m.broadcastOn(m.air.now, m.ports[0], message) })[0]
}

// crowd gives the member so many silent neighbours that it signs its broadcasts.
func (m *member) crowd() {
	for i := range maxTags {
		m.ports[0].neighbors[wire.Station{byte(i)}] = &Neighbor{port: m.ports[0], mtu: MaxMTU}
	}
}

func (m *member) linkTo(other *member) *Neighbor {
	if links := m.Find(other.credentials.Certificate.ID); len(links) > 0 {
		return links[0]
	}
	return nil
}

func (m *member) refusals() (all []Refusal) {
	for _, s := range m.Strangers(m.air.now) {
		all = append(all, s.Refusal)
	}
	return all
}

// retag gives a changed frame a valid mesh tag, as any member can.
func (m *member) retag(frame []byte) []byte {
	body, proof := frame[:len(frame)-wire.TagSize], []byte(nil)
	if f, err := wire.ParseFrame(frame); err == nil && f.Kind <= wire.KindSigned {
		if b, err := wire.ParseBroadcast(f); err == nil {
			proof = b.Proof
		}
	}
	m.digest(body[:max(len(body)-len(proof), 0)])
	return slices.Concat(body, m.meshMAC.Sum(m.meshTagged(proof))[:wire.TagSize])
}

func (m *member) Frame(_ wire.Port, frame []byte) {
	m.sent = append(m.sent, bytes.Clone(frame))
	m.air.flying = append(m.air.flying, flight{m, bytes.Clone(frame)})
}

func (*member) Event(tally.Event) {}

type recorder member

func (r *recorder) HandleMessage(_ mono.Time, _ *Neighbor, _ bool, m wire.Message) {
	r.received = append(r.received, bytes.Clone(m))
}

func (r *recorder) HandleUndelivered(_ mono.Time, to *Neighbor, _ wire.Message) {
	r.undelivered = append(r.undelivered, to)
}

func (r *recorder) Advert(mono.Time) wire.Message { return r.advert }

func (*recorder) NeighborUp(mono.Time, *identity.Certificate) {}

// SourceOf takes the byte that fills a message for its source.
func (*recorder) SourceOf(m wire.Message) identity.ID { return identity.ID{m[len(m)-1]} }

func (r *recorder) Cloned(mono.Time) { r.cloned++ }

// message returns a PKT message of the given size, filled with one byte.
func message(size int, fill byte) []byte {
	body := size - wire.MessageHeaderSize
	return append([]byte{byte(wire.TypePKT), byte(body >> 8), byte(body)}, bytes.Repeat([]byte{fill}, body)...)
}

func kindOf(frame []byte) wire.Kind { return wire.Kind(frame[wire.EthernetSize+1]) }
