package hint

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/link/linktest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const ms = time.Millisecond

// bench holds one node's hints. Most tests are about the ways to the member "far".
type bench struct {
	*Credit
	table   *Table
	adverts *Adverts

	t      *testing.T
	links  *linktest.Table
	now    mono.Time
	far    identity.ID
	seq    wire.Seq
	rusher string
}

func newBench(t *testing.T, neighbors ...string) *bench {
	t.Helper()
	b := &bench{t: t, links: linktest.New(t, neighbors...), now: linktest.Start, far: linktest.Member(t, "far").Certificate.ID, seq: wire.FirstStamp}
	policy := DefaultPolicy()
	b.Credit = NewCredit(policy, func(n *link.Neighbor) bool { return n.Certificate.Name == b.rusher })
	b.table, b.adverts = NewTable(policy, b.Credit), NewAdverts(policy, wire.ShortIDOf(b.links.Credentials.Certificate.ID), b.links, b.Credit)
	return b
}

func (b *bench) wait(d time.Duration) { b.now = b.now.Add(d) }

func (b *bench) deliver(names ...string) {
	for _, name := range names {
		b.Delivered(b.links.Neighbor(name))
	}
}

func (b *bench) fail(name string, blame Blame) { b.Failed(b.now, b.links.Neighbor(name), blame) }
