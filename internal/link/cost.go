package link

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/wire"
)

// A link's cost is its airtime, which estimate.go works out, or an operator's word.
const (
	// Backup is the cost of a link that is to carry traffic only when nothing else does.
	Backup = time.Second
	// MaxCost is the most that an operator can state otherwise.
	MaxCost = 100 * time.Millisecond

	// A link is poor if it costs poorFactor times what the node's good links do.
	poorFactor = 3
	// goodRadio is a good link of 802.11g, at about -83 dBm. No reference is lower, or each cable would be poor beside a faster one.
	goodRadio = 800 * time.Microsecond
)

// Airtime returns how long a typical frame to the neighbour is expected to take.
func (n *Neighbor) Airtime() time.Duration { return n.estimate.airtime }

// Cost returns the airtime, unless an operator at either end has stated a cost. The other end can only raise it.
func (n *Neighbor) Cost() time.Duration {
	return max(cmp.Or(n.port.cost, n.estimate.airtime), n.estimate.stated)
}

// Excess returns how much more the link costs than the node's good links do. Half again as much is within the noise.
func (n *Neighbor) Excess() time.Duration { return max(n.Cost()-n.port.goodCost*3/2, 0) }

// Poor reports whether a detour over good links is likely to be better.
func (n *Neighbor) Poor() bool { return n.Cost() > poorFactor*n.port.goodCost }

// RateControlled reports whether the link's cost goes by its signal. Its radio then finds the rate by trial,
// and sends at the lowest until the link has been in use for a while.
func (n *Neighbor) RateControlled() bool { return n.estimate.signal != 0 }

// RateControlled reports whether the node has such a link.
func (t *Table) RateControlled() bool {
	return slices.ContainsFunc(t.neighbors, (*Neighbor).RateControlled)
}

// IsBackup reports whether an operator has made the link a last resort.
func (n *Neighbor) IsBackup() bool { return n.Cost() > 2*MaxCost }

// SetCost states the cost of a port's links: up to MaxCost, or Backup. With zero they are measured.
func (t *Table) SetCost(now mono.Time, id wire.Port, cost time.Duration) {
	if p := t.port(id); p != nil && p.cost != cost {
		p.cost, p.beaconAt = cost, now
	}
}

// withPortCost puts the port's stated cost ahead of a broadcast's messages.
func (t *Table) withPortCost(p *port, messages []byte) []byte {
	if p.cost == 0 {
		return messages
	}
	t.costed = append(wire.AppendPortCost(t.costed[:0], wire.PathCostOf(p.cost)), messages...)
	return t.costed
}

// hearPortCost takes a broadcast's messages. If they start with no cost, the port has none.
func (t *Table) hearPortCost(from *Neighbor, messages []byte) {
	from.estimate.stated = 0
	if m, _, err := wire.NextMessage(messages); err == nil && m.Type() == wire.TypePortCost {
		cost, err := wire.ParsePortCost(m)
		if err != nil {
			t.counters.Drop(tally.Malformed)
		}
		from.estimate.stated = min(cost.Airtime(), Backup)
	}
}

// findGoodCost sets what a port's good links cost: the first quartile, unless signals give an absolute measure.
func (t *Table) findGoodCost(now mono.Time, p *port) {
	t.costs, p.goodCost = t.costs[:0], goodRadio
	for _, n := range t.neighbors {
		if n.port == p && n.Usable(now) && !n.RateControlled() && !n.IsBackup() && t.firstOnPort(n) {
			t.costs = append(t.costs, n.Cost())
		}
	}
	if slices.Sort(t.costs); len(t.costs) > 0 {
		p.goodCost = max(t.costs[len(t.costs)/4], goodRadio)
	}
}

// firstOnPort picks one of a node's links to a port, so that a node has one say.
func (t *Table) firstOnPort(n *Neighbor) bool {
	links := t.byID[n.Certificate.ID]
	return links[slices.IndexFunc(links, n.SameWay)] == n
}
