package route

import (
	"castor/internal/base/mono"
	"castor/internal/wire"
)

// Source is a Route at the flow's source, which also decides when to look for a way.
type Source interface {
	Route
	// Plan is asked before a PKT is made, since a flood or a scout must be signed.
	Plan(now mono.Time, a Attempt) Plan
	// Launch is Next for that PKT.
	Launch(now mono.Time, p *PKT, plan Plan) Decision
	// Revive says that the destination has been heard from, and ends any back-off from it.
	Revive()
	Progress() Progress
}

// Attempt is one try at delivering a packet.
type Attempt struct {
	// Earlier counts the PKTs that have carried the packet before.
	Earlier int
	// Multicast is set for a copy of a group's packet.
	Multicast bool
}

// Plan is a source's intention for its next PKT.
type Plan struct {
	Decision
	Flags wire.Flags
	// Searches is set if the PKT is to cross the whole mesh.
	Searches bool
}

// Progress is what a flow's sender needs to know of its route.
type Progress struct {
	// Failures counts the rounds of timeouts in which nothing was delivered, and Streak the ACKs since the last.
	Failures, Streak int
	// Failing is set while such rounds come faster than ACKs make up for them.
	Failing bool
	// VainFloods counts the floods in a row that have found no route that works.
	VainFloods int
	// AlarmedAt is when a relay last reported a twin, or LongAgo.
	AlarmedAt mono.Time
}
