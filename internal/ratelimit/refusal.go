package ratelimit

import "castor/internal/base/tally"

// Refusal says which budget could not pay.
type Refusal uint8

// The refusals. Admitted is none.
const (
	Admitted Refusal = iota
	Muted
	NeighborFloods
	OriginFloods
	Airtime
	OwnFloods
	UnansweredFloods
	OriginBulk
	NodeBulk
	NeighborRepairs
	FlowRepairs
	NodeRepairs
	Bystander
	NeverPauses
	Signatures
	NeighborHandshakes
	OriginHandshakes
	OriginRollCalls
	NodeRollCalls
	OriginTraces
	NodeTraces
)

var refusals = [...]struct {
	text string
	drop tally.Reason
}{
	Admitted:           {text: "admitted"},
	Muted:              {"the neighbour is muted", tally.FloodLimit},
	NeighborFloods:     {"the neighbour has brought too many floods", tally.FloodLimit},
	OriginFloods:       {"the origin has started too many floods", tally.FloodLimit},
	Airtime:            {"floods have had their share of the channel", tally.FloodLimit},
	OwnFloods:          {"this node has started too many floods", tally.FloodLimit},
	UnansweredFloods:   {"too many floods have gone to nodes that never answered", tally.FloodLimit},
	OriginBulk:         {"the origin's programs have broadcast too much", tally.BroadcastLimit},
	NodeBulk:           {"programs' broadcasts have had their share of the channel", tally.BroadcastLimit},
	NeighborRepairs:    {"the neighbour has caused too many broadcasts", tally.FloodLimit},
	FlowRepairs:        {"the flow has had too many local repairs", tally.FloodLimit},
	NodeRepairs:        {"this node has made too many local repairs", tally.FloodLimit},
	Bystander:          {"this node has passed on too many repairs of others' routes", tally.FloodLimit},
	NeverPauses:        {"the neighbour broadcasts without pause", tally.FloodLimit},
	Signatures:         {"the neighbour has brought too many signatures", tally.OverBudget},
	NeighborHandshakes: {"the neighbour has brought too many handshakes", tally.OverBudget},
	OriginHandshakes:   {"the origin has caused too many handshakes", tally.OverBudget},
	OriginRollCalls:    {"the origin has made too many roll calls", tally.OverBudget},
	NodeRollCalls:      {"there have been too many roll calls", tally.OverBudget},
	OriginTraces:       {"the origin has made too many traces", tally.OverBudget},
	NodeTraces:         {"there have been too many traces", tally.OverBudget},
}

func (r Refusal) String() string { return refusals[r].text }

// Drop returns the counter under which the status shows a PKT that was refused.
func (r Refusal) Drop() tally.Reason { return refusals[r].drop }

// unless returns the refusal, unless the budget has paid.
func (r Refusal) unless(paid bool) Refusal {
	if paid {
		return Admitted
	}
	return r
}
