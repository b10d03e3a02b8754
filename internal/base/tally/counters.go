// Package tally is how the core's layers report: counters, reasons for drops,
// and events.
package tally

// Counters count what a node has done since it started.
type Counters struct {
	FramesSent, BytesSent         uint64
	FramesReceived, BytesReceived uint64
	// FramesUndelivered counts unicasts on which the radio gave up.
	FramesUndelivered uint64
	// FramesRetried counts those that were sent again because a receipt had missed them.
	FramesRetried     uint64
	LinkHandshakes    uint64
	SessionHandshakes uint64

	// PKTsUnicast and PKTsBroadcast count transmissions, as source or relay.
	PKTsUnicast, PKTsBroadcast uint64
	// PKTsDelivered counts IP packets handed to this node's own stack.
	PKTsDelivered uint64
	// Floods counts the floods that this node started, lookups included.
	Floods  uint64
	Lookups uint64
	// The simulator shows a counter by its name, or by its tag if it has one.
	Retransmissions uint64 `name:"rescues"`
	Reroutes        uint64
	Timeouts        uint64
	// ProofRequests counts compressed PKTs for which this node had to ask back.
	ProofRequests uint64
	// GroupPackets counts this node's own multicast and broadcast packets, and
	// GroupFloods those of them that were flooded.
	GroupPackets, GroupFloods uint64
	// BodiesSaved counts the copies of a group's packet that shared another's body on a link.
	BodiesSaved uint64

	Drops [NumReasons]uint64
}

// Drop counts one dropped frame, message or packet.
func (c *Counters) Drop(why Reason) { c.Drops[why]++ }

// Reason says why something was dropped.
type Reason uint8

// The reasons. Their names are part of the status and the metrics.
const (
	Malformed Reason = iota
	OtherVersion
	OtherMesh
	NoLink
	BadTag
	Replayed
	BadHandshake
	OverBudget
	TableFull
	BadProof
	MissingProof
	TooManyTwins
	FloodLimit
	NoRoute
	LeafNode
	BadACK
	NoSession
	BadPayload
	WrongAddress
	NotUnicast
	Unreachable
	QueueFull
	Congested
	NoGroupKey
	NotJoined
	BroadcastLimit
	NumReasons
)

var reasonNames = [NumReasons]string{
	Malformed:      "malformed",
	OtherVersion:   "other_version",
	OtherMesh:      "other_mesh",
	NoLink:         "no_link",
	BadTag:         "bad_tag",
	Replayed:       "replayed",
	BadHandshake:   "bad_handshake",
	OverBudget:     "over_budget",
	TableFull:      "table_full",
	BadProof:       "bad_proof",
	MissingProof:   "missing_proof",
	TooManyTwins:   "too_many_twins",
	FloodLimit:     "flood_limit",
	NoRoute:        "no_route",
	LeafNode:       "leaf",
	BadACK:         "bad_ack",
	NoSession:      "no_session",
	BadPayload:     "bad_payload",
	WrongAddress:   "wrong_address",
	NotUnicast:     "not_unicast",
	Unreachable:    "unreachable",
	QueueFull:      "queue_full",
	Congested:      "congested",
	NoGroupKey:     "no_group_key",
	NotJoined:      "not_joined",
	BroadcastLimit: "broadcast_limit",
}

func (r Reason) String() string { return reasonNames[r] }
