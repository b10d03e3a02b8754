package order

import (
	"errors"
	"maps"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

const (
	// A request is for so many pages, and another neighbour is asked if they have not all come after pageWait.
	pagesAtOnce = 4
	pageWait    = 400 * time.Millisecond
	// pageGap keeps a node's requests within what its neighbours answer, and leaves the channel to traffic.
	pageGap = 100 * time.Millisecond
)

// Links is what gossip needs of the link layer.
type Links interface {
	Send(now mono.Time, to *link.Neighbor, head, payload []byte)
	All() []*link.Neighbor
}

// Gossip spreads a follower's order. Two neighbours compare summaries when they meet and when either learns
// something, and are silent once they agree. Pages are fetched from one neighbour at a time, so each comes once.
type Gossip struct {
	*Follower
	links    Links
	counters *tally.Counters
	asking   *link.Inquiry

	// offers has how many pages each neighbour says it has. Those that are ahead are asked in turn.
	offers map[*link.Neighbor]int
	turn   int
	// wanted is how many pages the node has once its latest request, of askedAt, is answered.
	wanted           int
	askedAt, fetchAt mono.Time
}

// NewGossip returns gossip that has met nobody.
func NewGossip(follower *Follower, links Links, counters *tally.Counters) *Gossip {
	return &Gossip{
		Follower: follower, links: links, counters: counters,
		asking: link.NewInquiry(), offers: map[*link.Neighbor]int{}, askedAt: mono.LongAgo, fetchAt: mono.Never,
	}
}

// Give takes an order from the operator, with its pages. An order that the node already follows is no error.
func (g *Gossip) Give(now mono.Time, o Order, pages [][]byte) error {
	if o.ID() != g.id {
		if err := g.take(now, o, o.Delay); err != nil {
			return err
		}
		clear(g.offers)
	}
	for _, page := range pages {
		g.addPage(page)
	}
	g.tellAll(now)
	return nil
}

// Meet starts a comparison with a neighbour, unless there is nothing to offer.
func (g *Gossip) Meet(now mono.Time, n *link.Neighbor) {
	if g.state.Order.Given() && n.Features()&wire.FeatureOrders != 0 {
		g.asking.Start(now, n)
	}
}

func (g *Gossip) tellAll(now mono.Time) {
	for _, n := range g.links.All() {
		g.Meet(now, n)
	}
}

// HandleMessage takes a message of one of the four types that orders use.
func (g *Gossip) HandleMessage(now mono.Time, from *link.Neighbor, m wire.Message) {
	var err error
	switch m.Type() {
	case wire.TypeOrderSummary:
		err = g.handleSummary(now, from, m)
	case wire.TypeOrder:
		err = g.handleOrder(now, from, m)
	case wire.TypePageRequest:
		err = g.handlePageRequest(now, from, m)
	default:
		g.handlePage(now, wire.PageOf(m))
	}
	switch {
	case errors.Is(err, wire.ErrMalformed):
		g.counters.Drop(tally.Malformed)
	case errors.Is(err, errOverBudget):
		g.counters.Drop(tally.OverBudget)
	case errors.Is(err, ErrForged):
		g.counters.Drop(tally.BadProof)
	}
}

var errOverBudget = errors.New("the neighbour is over its budget")

func (g *Gossip) handleSummary(now mono.Time, from *link.Neighbor, m wire.Message) error {
	theirs, err := wire.ParseOrderSummary(m)
	if err != nil {
		return err
	}
	if !from.Account.Admit(now, ratelimit.OrderSummaryAnswered) {
		return errOverBudget
	}
	maps.DeleteFunc(g.offers, func(n *link.Neighbor, _ int) bool { return n == from || n.Gone() })
	switch {
	case theirs.Order == g.id:
		g.putOff(now, theirs.Left)
		if theirs.Whole {
			g.asking.Stop(from)
		} else {
			g.asking.Continue(now, from)
		}
		if int(theirs.Pages) > len(g.book.pages) {
			g.offers[from], g.fetchAt = int(theirs.Pages), min(g.fetchAt, max(now, g.askedAt.Add(pageWait)))
		}
	case g.state.Order.Given():
		// Which of the two is later is for the receiver to judge: it may have keys that this node lacks.
		_, left := g.Radios(now)
		g.links.Send(now, from, wire.OrderNotice{Left: left, Order: g.state.Order.Order}.Append(nil), nil)
		g.asking.Continue(now, from)
	}
	if theirs.Asks {
		g.sendSummary(now, from, false)
	}
	return nil
}

func (g *Gossip) sendSummary(now mono.Time, to *link.Neighbor, asks bool) {
	_, left := g.Radios(now)
	summary := wire.OrderSummary{Asks: asks, Whole: g.book.whole(), Order: g.id, Pages: uint16(len(g.book.pages)), Left: left}
	g.links.Send(now, to, summary.Append(nil), nil)
}

func (g *Gossip) handleOrder(now mono.Time, from *link.Neighbor, m wire.Message) error {
	notice, err := wire.ParseOrderNotice(m)
	if err != nil {
		return err
	}
	o := Order{notice.Order}
	if _, err := g.state.admits(o); err != nil {
		return err
	}
	if !from.Account.Admit(now, ratelimit.OrderVerified) {
		return errOverBudget
	}
	if err := g.take(now, o, notice.Left); err != nil {
		return err
	}
	clear(g.offers)
	g.tellAll(now)
	return nil
}

func (g *Gossip) handlePageRequest(now mono.Time, from *link.Neighbor, m wire.Message) error {
	request, err := wire.ParsePageRequest(m)
	if err != nil || request.Order != g.id {
		return err
	}
	if !from.Account.Admit(now, ratelimit.PagesSent) {
		return errOverBudget
	}
	pages := g.book.pages[min(int(request.First), len(g.book.pages)):]
	for _, page := range pages[:min(pagesAtOnce, len(pages))] {
		g.links.Send(now, from, wire.AppendPageMessage(nil, page), nil)
	}
	return nil
}

// handlePage ignores a page that is not the awaited one: the one before it may have been lost.
func (g *Gossip) handlePage(now mono.Time, page []byte) {
	switch {
	case !g.addPage(page):
	case g.book.whole():
		g.tellAll(now)
	case len(g.book.pages) == g.wanted:
		g.fetchAt = max(now, g.askedAt.Add(pageGap))
		g.asking.Hasten(now)
	}
}

// fetch asks the next neighbour in turn, so that one which withholds pages can only slow them.
func (g *Gossip) fetch(now mono.Time) {
	g.fetchAt = mono.Never
	all, have := g.links.All(), len(g.book.pages)
	for range all {
		if g.turn = (g.turn + 1) % len(all); g.offers[all[g.turn]] > have && !g.book.whole() {
			g.links.Send(now, all[g.turn], wire.PageRequest{Order: g.id, First: uint16(have)}.Append(nil), nil)
			g.wanted, g.askedAt, g.fetchAt = min(have+pagesAtOnce, g.offers[all[g.turn]]), now, now.Add(pageWait)
			return
		}
	}
}

// Advance does what is due, and returns the next deadline.
func (g *Gossip) Advance(now mono.Time) mono.Time {
	if now >= g.fetchAt {
		g.fetch(now)
	}
	return min(g.fetchAt, g.asking.Advance(now, g.links.All(), func(n *link.Neighbor) { g.sendSummary(now, n, true) }))
}
