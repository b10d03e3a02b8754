package control

import (
	"context"
	"net/netip"
)

// Surveyor is a Backend that also asks other nodes what they see. What they say is for display only.
type Surveyor interface {
	// Map surveys the mesh, or joins the survey that is under way.
	Map(ctx context.Context) (Map, error)
	// Trace follows this node's traffic to a name or an address. A path that ends early is no error of the call.
	Trace(ctx context.Context, target string) (Trace, error)
}

// Map is the mesh as its nodes report it. Lists are empty rather than null.
type Map struct {
	// Self is the id of the node that asked.
	Self  string    `json:"self"`
	Nodes []MapNode `json:"nodes"`
	Links []MapLink `json:"links"`
}

// MapNode is a node that has reported, or that another has named as its neighbour.
type MapNode struct {
	// Member has only an ID for a node whose certificate is unknown.
	Member
	// Reported is set if the node itself has reported. Version, UptimeSeconds, Leaf and Hosts are known only then.
	Reported bool `json:"reported"`
	// Disputed is set if another key was seen first with its name or IPv4 address.
	Disputed      bool    `json:"disputed"`
	Version       string  `json:"version"`
	UptimeSeconds float64 `json:"uptime_s"`
	Leaf          bool    `json:"leaf"`
	// Serves has the subnets for which it is a gateway now.
	Serves []netip.Prefix `json:"serves"`
	// Hosts is how many plain hosts it serves.
	Hosts int `json:"hosts"`
	// Drops is set for a relay that the asking node has itself found to drop traffic.
	Drops bool `json:"drops"`
}

// Quality is a link's cost and loss, in a word.
type Quality string

// The qualities of a link, from the best.
const (
	QualityGood Quality = "good"
	QualityFair Quality = "fair"
	QualityPoor Quality = "poor"
)

// MapLink joins two nodes, given by their ids. Where its ends disagree, it has the worse of each figure.
type MapLink struct {
	Source string `json:"source"`
	Target string `json:"target"`
	// Medium is "radio", "cable" or "udp".
	Medium     string  `json:"medium"`
	CostMicros int64   `json:"cost_us"`
	RateMbits  float64 `json:"rate_mbit_s"`
	Loss       float64 `json:"loss"`
	Quality    Quality `json:"quality"`
	Backup     bool    `json:"backup"`
	// OneSided is set if only Source claims the link.
	OneSided bool `json:"one_sided"`
}

// Trace is the output of "castord trace --json".
type Trace struct {
	Name    string     `json:"name"`
	Address netip.Addr `json:"address"`
	// Hops run from the first hop to the destination, or to the last node that was heard from.
	Hops    []Hop `json:"hops"`
	Reached bool  `json:"reached"`
	// Error says where and why the path ends, or is "".
	Error string `json:"error"`
}

// Hop is a node on a path.
type Hop struct {
	Name string     `json:"name"`
	ID   string     `json:"id"`
	IPv4 netip.Addr `json:"ipv4"`
	// DelayMillis is what the link to this node adds to the round trip, and Loss the share of frames that it loses, from 0 to 1.
	DelayMillis float64 `json:"delay_ms"`
	Loss        float64 `json:"loss"`
	Quality     Quality `json:"quality"`
}
