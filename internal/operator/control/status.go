// Package control is how other programs talk to a running castord: the status
// document, the socket that serves it, and the same figures as metrics.
package control

import (
	"encoding/hex"
	"net/netip"

	"castor/internal/host/problem"
	"castor/internal/host/wifi"
	"castor/internal/trust/identity"
)

// Status is the output of "castord status --json". Keys may be added, but none
// is renamed or removed. Lists and maps are empty rather than null.
type Status struct {
	Name string     `json:"name"`
	ID   string     `json:"id"`
	IPv4 netip.Addr `json:"ipv4"`
	IPv6 netip.Addr `json:"ipv6"`
	// Mesh is a public fingerprint, the same on all nodes with one secret.
	Mesh string `json:"mesh"`
	// MeshName is absent for a mesh without one.
	MeshName      string  `json:"mesh_name,omitempty"`
	Version       string  `json:"version"`
	UptimeSeconds float64 `json:"uptime_s"`
	Leaf          bool    `json:"leaf"`
	Reload        Reload  `json:"reload"`
	// Problems are what stops traffic and castord can't mend, errors first. Interfaces and Conflicts have their own.
	Problems problem.List `json:"problems"`

	Interfaces []Interface `json:"interfaces"`
	Neighbors  []Neighbor  `json:"neighbors"`
	Strangers  []Stranger  `json:"strangers"`
	Peers      []Peer      `json:"peers"`
	Flows      []Flow      `json:"flows"`
	Conflicts  []Conflict  `json:"conflicts"`
	Groups     []Group     `json:"groups"`
	Routes     []Route     `json:"routes"`
	// UDP is absent unless the status comes from a daemon that can have such links.
	UDP UDP `json:"udp,omitzero"`
	// Clients and Hosts are absent where there are none.
	Clients []Clients `json:"clients,omitempty"`
	Hosts   []Host    `json:"hosts,omitempty"`
	// RoutingProblem is why routes or forwarding could not be set up, or "". Problems has that too.
	RoutingProblem string `json:"routing_problem"`
	// Order is absent until the mesh's authority has given one.
	Order *Order `json:"order,omitempty"`
	// Revoked has the ids of the revoked keys that this node knows.
	Revoked  []string `json:"revoked"`
	Counters Counters `json:"counters"`
	// Drops counts what was discarded, by reason. The reasons are a fixed set.
	Drops map[string]uint64 `json:"drops"`
	// Resources is absent unless the status comes from a daemon.
	Resources Resources `json:"resources,omitzero"`
}

// Reload tells how SIGHUP has fared.
type Reload struct {
	// Count includes reloads that were refused.
	Count uint64 `json:"count"`
	// Error is why the last one was refused, or "".
	Error string `json:"error"`
}

// InterfaceState says whether an interface is in use.
type InterfaceState string

// The states of an interface.
const (
	StateUp      InterfaceState = "up"
	StateDown    InterfaceState = "down"
	StateMissing InterfaceState = "missing"
	StateJoining InterfaceState = "joining"
	StateError   InterfaceState = "error"
)

// Interface is one configured network interface.
type Interface struct {
	Name  string         `json:"name"`
	State InterfaceState `json:"state"`
	// Problem names what is wrong, and the remedy.
	Problem string `json:"problem"`
	MAC     string `json:"mac"`
	MTU     int    `json:"mtu"`
	// TransmitStatus is whether the driver tells which unicast frames were lost.
	TransmitStatus bool `json:"transmit_status"`
	// WiFi is absent for other kinds of interface.
	WiFi *wifi.State `json:"wifi,omitempty"`
}

// Neighbor is a member in direct range, on one interface.
type Neighbor struct {
	Name      string     `json:"name"`
	ID        string     `json:"id"`
	Interface string     `json:"interface"`
	MAC       string     `json:"mac"`
	IPv4      netip.Addr `json:"ipv4"`
	IPv6      netip.Addr `json:"ipv6"`
	// Leaf is set for a neighbour that relays nothing.
	Leaf bool `json:"leaf"`
	// SignalDBm is absent unless the radio reports it.
	SignalDBm        int     `json:"signal_dbm,omitempty"`
	LastHeardSeconds float64 `json:"last_heard_s"`
	// CostMicros is what the link counts for in the choice of routes: the microseconds that a typical frame takes, unless an operator has stated it.
	CostMicros int64 `json:"cost_us"`
	// MTU is the largest frame that the link carries, and Loss the share of frames that it loses, from 0 to 1.
	MTU  int     `json:"mtu"`
	Loss float64 `json:"loss"`
	// RateMbits is 0 while the rate is unknown, as on a cable that has never been full.
	RateMbits float64 `json:"rate_mbit_s"`
	Quality   Quality `json:"quality"`
	// Backup is set for a link that carries traffic only when nothing else does.
	Backup bool `json:"backup"`
	// Features are the optional parts of the protocol that both nodes have.
	Features []string `json:"features"`
}

// Stranger is a node in range that is no neighbour.
type Stranger struct {
	MAC       string `json:"mac"`
	Interface string `json:"interface"`
	// Reason is one of a fixed set, and Advice explains it to a person.
	Reason string `json:"reason"`
	Advice string `json:"advice"`
}

// Peer is a member with which this node exchanges traffic, at any distance.
type Peer struct {
	Name  string     `json:"name"`
	ID    string     `json:"id"`
	IPv4  netip.Addr `json:"ipv4"`
	IPv6  netip.Addr `json:"ipv6"`
	State string     `json:"state"`
	// Features are those of the session in use.
	Features []string `json:"features"`
}

// Flow is the traffic from one source to one destination, as this node sees it.
type Flow struct {
	ID string `json:"id"`
	// Source and Destination are names, or "" where this node knows only the id.
	Source        string `json:"source"`
	Destination   string `json:"destination"`
	SourceID      string `json:"source_id"`
	DestinationID string `json:"destination_id"`
	// Role is "source", "relay" or "destination".
	Role        string  `json:"role"`
	NextHop     string  `json:"next_hop"`
	Reliability float64 `json:"reliability"`
	RTTMillis   float64 `json:"rtt_ms"`
}

// Group is a multicast group that a program on this node has joined, or sends to.
type Group struct {
	Address netip.Addr `json:"address"`
	Joined  bool       `json:"joined"`
	Sending bool       `json:"sending"`
	// Members names those to whom this node sends.
	Members []string `json:"members"`
	// Flooded is set if they are so many that packets are flooded.
	Flooded bool `json:"flooded"`
}

// Route is a subnet that this node or another offers.
type Route struct {
	Subnet netip.Prefix `json:"subnet"`
	Via    string       `json:"via"`
	ViaID  string       `json:"via_id"`
	State  string       `json:"state"`
	// Reason says to a person why the subnet is not in use, or is "".
	Reason string `json:"reason"`
}

// Conflict is a key, name or address that two nodes hold.
type Conflict struct {
	Kind string `json:"kind"`
	// Name is the other node's.
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	Remedy  string     `json:"remedy"`
}

// Counters are totals since the daemon started.
type Counters struct {
	PKTsUnicast       uint64 `json:"pkts_unicast"`
	PKTsBroadcast     uint64 `json:"pkts_broadcast"`
	PKTsDelivered     uint64 `json:"pkts_delivered"`
	Retransmissions   uint64 `json:"rescues"`
	FramesSent        uint64 `json:"frames_sent"`
	BytesSent         uint64 `json:"bytes_sent"`
	FramesReceived    uint64 `json:"frames_received"`
	BytesReceived     uint64 `json:"bytes_received"`
	Floods            uint64 `json:"floods"`
	Lookups           uint64 `json:"lookups"`
	Reroutes          uint64 `json:"reroutes"`
	Timeouts          uint64 `json:"ack_timeouts"`
	ProofRequests     uint64 `json:"proof_requests"`
	LinkHandshakes    uint64 `json:"link_handshakes"`
	SessionHandshakes uint64 `json:"session_handshakes"`
	// UnicastsUndelivered counts the frames that the radio reported as lost.
	UnicastsUndelivered uint64 `json:"unicasts_undelivered"`
	GroupPackets        uint64 `json:"group_packets"`
	GroupFloods         uint64 `json:"group_floods"`
	BodiesSaved         uint64 `json:"bodies_saved"`
}

// Pong is the result of one probe.
type Pong struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	// RTTMillis includes the wait for a lookup, a route and the queue, and any retransmissions.
	// PathRTTMillis is only that of the try that got through.
	RTTMillis       float64 `json:"rtt_ms"`
	PathRTTMillis   float64 `json:"path_rtt_ms"`
	Retransmissions int     `json:"retransmissions"`
	FirstHop        string  `json:"first_hop"`
	// Error is why there was no answer, or "".
	Error string `json:"error"`
}

// MeshName is the short fingerprint by which people compare meshes.
func MeshName(mesh identity.Mesh) string {
	fingerprint := mesh.Fingerprint()
	return hex.EncodeToString(fingerprint[:4])
}
