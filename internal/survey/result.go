package survey

import (
	"bytes"
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// These bound a result, whatever members claim. Each report's cheapest links come first.
const (
	maxLinks    = 16384
	maxNameless = 256
)

// Result is the mesh as its nodes report it. All who asked share it, so none may change it.
type Result struct {
	// Nodes is in the order of the names. Those without a certificate come last.
	Nodes []Entry
	Links []Link
	// Complete is set if every node that the call could reach has taken part.
	Complete bool
	// Age is zero, unless the result is that of an earlier survey.
	Age time.Duration
}

// Evidence is how a survey knows of a node.
type Evidence uint8

// The kinds of evidence, from the weakest.
const (
	// Named is for a node that another lists as its neighbour.
	Named Evidence = iota
	// Answered is for one that has signed an answer to the roll call.
	Answered
	// Reported is for one that has signed a report.
	Reported
)

// Entry is a node in a survey.
type Entry struct {
	Prefix wire.IDPrefix
	// Certificate has been verified. It may be nil for a node that was only named.
	Certificate *identity.Certificate
	Evidence    Evidence
	// Released is set for a node without a report that knows only roll calls, and Declined for one that has had too many calls.
	Released, Declined bool
	// Reachable is set if the node has answered, or can't be expected to, and is the neighbour of a relay.
	Reachable bool

	// The rest is known only of a node that has reported. Version is printable ASCII.
	Version           string
	Uptime            time.Duration
	Leaf, ServesHosts bool
	Hosts             int
	Serves            []netip.Prefix
	Standing          []byte
	// Abridged is set if it has more links than it lists.
	Abridged bool

	links wire.LinkReports
}

// Link joins two nodes. Where its ends disagree, it has the worse of each figure.
type Link struct {
	Source, Target wire.IDPrefix
	Medium         wire.Medium
	Cost           time.Duration
	// Rate is in Mbit/s, or zero if neither end knows it.
	Rate, Loss float64
	Quality    wire.Quality
	Backup     bool
	// OneSided is set if only Source claims the link.
	OneSided bool
}

func (e *Entry) fill(r wire.NodeReport) {
	e.Version = strings.Map(func(c rune) rune {
		if c < ' ' || c > '~' {
			return '?'
		}
		return c
	}, string(r.Version))
	e.Uptime, e.Leaf, e.ServesHosts, e.Hosts, e.Standing = r.Uptime, r.Leaf, r.ServesHosts, int(r.Hosts), r.Standing
	e.Abridged, e.links = r.Abridged, r.Links
	for i, subnet := range e.Certificate.Subnets {
		if r.Serving.Has(i) {
			e.Serves = append(e.Serves, subnet)
		}
	}
}

// end is one end of a link.
type end struct {
	node wire.IDPrefix
	port wire.Port
}

// drawing is a result in the making.
type drawing struct {
	*census
	shown    map[wire.IDPrefix]*Entry
	nameless int
	links    []Link
	// claims has the place of each link, by the end that claimed it first and the other.
	claims map[[2]end]int
}

func (c *census) result() Result {
	d := drawing{census: c, shown: map[wire.IDPrefix]*Entry{}, claims: map[[2]end]int{}}
	for _, n := range c.table.cfg.Links.All() {
		c.enter(n.Certificate, Named)
	}
	for id, e := range c.entries {
		if e.Evidence > Named { // anyone can send a certificate
			e.Reachable, e.Released, d.shown[id] = true, e.Evidence == Answered, e
		}
	}
	for i := range wire.MaxLinkReports {
		for _, e := range c.reporters {
			if i < e.links.Len() {
				d.claim(e, e.links.At(i))
			}
		}
	}
	r := Result{Links: d.links, Complete: len(c.unreported)+len(c.unanswered) == 0}
	for _, e := range slices.SortedFunc(maps.Values(d.shown), compareEntries) {
		r.Nodes, r.Complete = append(r.Nodes, *e), r.Complete && !e.Declined
	}
	return r
}

func compareEntries(a, b *Entry) int {
	name := func(e *Entry) string {
		if e.Certificate == nil {
			return "~" // after any name
		}
		return e.Certificate.Name
	}
	return cmp.Or(cmp.Compare(name(a), name(b)), bytes.Compare(a.Prefix[:], b.Prefix[:]))
}

// claim takes one end's word on a link.
func (d *drawing) claim(by *Entry, l wire.LinkReport) {
	near, far := end{by.Prefix, l.OwnPort}, end{l.Neighbor, l.FarPort}
	if i, claimed := d.claims[[2]end{far, near}]; claimed {
		d.links[i].confirm(l)
		return
	}
	if _, repeated := d.claims[[2]end{near, far}]; repeated || near.node == far.node || len(d.links) == maxLinks {
		return
	}
	neighbor := d.show(l.Neighbor)
	if neighbor == nil {
		return
	}
	if neighbor.Evidence < Reported {
		neighbor.Released, neighbor.Declined = neighbor.Released || l.Released, neighbor.Declined || l.Declined
		neighbor.Reachable = neighbor.Reachable || d.relays(by) && (l.Released || l.Declined)
	}
	d.claims[[2]end{near, far}] = len(d.links)
	d.links = append(d.links, Link{
		Source: near.node, Target: far.node, Medium: l.Medium, Cost: l.Cost.Airtime(), Rate: l.Rate, Loss: l.Loss,
		Quality: l.Quality, Backup: l.Backup, OneSided: true,
	})
}

// show returns the entry of a node that a report names, or nil if there are too many without a certificate.
func (d *drawing) show(id wire.IDPrefix) *Entry {
	switch {
	case d.entries[id] != nil:
		d.shown[id] = d.entries[id]
	case d.shown[id] == nil && d.nameless < maxNameless:
		d.shown[id] = &Entry{Prefix: id}
		d.nameless++
	}
	return d.shown[id]
}

// confirm takes the word of the link's other end.
func (k *Link) confirm(l wire.LinkReport) {
	k.OneSided, k.Backup, k.Medium = false, k.Backup || l.Backup, max(k.Medium, l.Medium)
	k.Cost, k.Loss, k.Quality = max(k.Cost, l.Cost.Airtime()), max(k.Loss, l.Loss), max(k.Quality, l.Quality)
	if k.Rate == 0 || l.Rate > 0 && l.Rate < k.Rate {
		k.Rate = l.Rate
	}
}
