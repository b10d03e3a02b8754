// Package linktest gives tests of the layers above the links a table of real neighbours, made
// by handshakes in memory. They stay usable for a day without beacons, unless the test says otherwise.
package linktest

import (
	"crypto/sha256"
	"math/rand/v2"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	// Self is the name of the node whose table it is.
	Self = "self"
	// Start is when a test may begin: long after the handshakes, and after any time that is left at zero.
	Start = mono.Time(time.Hour)
	// Cost is that of each link: 802.11b's at 11 Mbit/s.
	Cost = 1312 * time.Microsecond

	beacon = 2 * time.Second
	tick   = 50 * time.Millisecond
	mtu    = 1500
)

var authority = identity.NewAuthority(identity.Seed{1}, [32]byte{2})

// Member returns the credentials of the member with a name. They are the same on every call.
func Member(tb testing.TB, name string) identity.Credentials {
	tb.Helper()
	credentials, err := authority.Enroll(identity.NewKey(sha256.Sum256([]byte(name))), identity.Claims{Name: name})
	if err != nil {
		tb.Fatal(err)
	}
	return credentials
}

// Names returns the neighbours' names.
func Names(neighbors []*link.Neighbor) (names []string) {
	for _, n := range neighbors {
		names = append(names, n.Certificate.Name)
	}
	return names
}

// Table is Self's. Its neighbours hear only Self, each over a port of its own.
type Table struct {
	*link.Table
	Credentials identity.Credentials

	tb     testing.TB
	random *rand.ChaCha8
	own    *station
	// far holds the other end of each port.
	far []*station
	// changed is set once a link is no longer as New made it.
	changed bool
}

// New returns a table with a link for each name, in that order. A name given twice is one node with two links.
func New(tb testing.TB, names ...string) *Table {
	tb.Helper()
	t := &Table{Credentials: Member(tb, Self), tb: tb, random: rand.NewChaCha8([32]byte{})}
	t.own = t.newStation(t.Credentials)
	t.Table = t.own.Table
	var now mono.Time
	for i, name := range names {
		port, far := wire.Port(i), t.newStation(Member(tb, name))
		t.far = append(t.far, far)
		t.SetPort(now, port, wire.MAC{2, 0, 0, 0, 0, byte(i)}, mtu)
		t.SetCost(now, port, Cost)
		far.SetPort(now, port, wire.MAC{2, 0, 0, 0, 1, byte(i)}, mtu)
		for giveUp := now.Add(beacon); len(t.All()) == i || len(far.All()) == 0; now = now.Add(tick) {
			if now > giveUp {
				tb.Fatalf("%s did not become a neighbour", name)
			}
			t.exchange(now, port)
		}
	}
	return t
}

// Neighbor returns the first link to a member.
func (t *Table) Neighbor(name string) *link.Neighbor {
	t.tb.Helper()
	for _, n := range t.All() {
		if n.Certificate.Name == name {
			return n
		}
	}
	t.tb.Fatalf("%s is no neighbour", name)
	return nil
}

// Remove ends a link for good.
func (t *Table) Remove(now mono.Time, n *link.Neighbor) { t.RemovePort(t.change(now, n)) }

// Break has the radio give up on a frame to a neighbour, which is then not usable.
func (t *Table) Break(now mono.Time, n *link.Neighbor) {
	port := t.change(now, n)
	t.Send(now, n, wire.AppendAlarm(nil, wire.FlowID{}), nil)
	for _, frame := range t.own.frames(now, port) {
		t.HandleUndelivered(now, port, frame)
	}
}

// ReportLoss has a neighbour say that it misses broadcasts, which makes its link lossy.
func (t *Table) ReportLoss(now mono.Time, n *link.Neighbor) {
	port := t.change(now, n)
	far := t.far[port]
	far.Send(now, far.All()[0], wire.AppendLossReport(nil, nil), nil)
	t.exchange(now, port)
}

// change returns the port of a link that is about to be changed.
func (t *Table) change(now mono.Time, n *link.Neighbor) wire.Port {
	t.changed = true
	return n.Status(now).Port
}

// exchange carries frames over one link until both ends are silent.
func (t *Table) exchange(now mono.Time, port wire.Port) {
	for far, busy := t.far[port], true; busy; {
		out, in := t.own.frames(now, port), far.frames(now, port)
		for _, frame := range out {
			far.HandleFrame(now, port, frame)
		}
		for _, frame := range in {
			t.HandleFrame(now, port, frame)
		}
		busy = len(out)+len(in) > 0
	}
}

func (t *Table) newStation(credentials identity.Credentials) *station {
	self, err := seal.NewSelf(credentials, wire.FeatureAES, t.random)
	if err != nil {
		t.tb.Fatal(err)
	}
	s := new(station)
	s.Table = link.NewTable(link.Config{
		Self: self, Policy: link.Policy{Beacon: beacon, Patience: int(24 * time.Hour / beacon), LossyLinks: true},
		Upper: deaf{}, Output: s, Rand: rand.New(t.random), Counters: new(tally.Counters),
	})
	return s
}
