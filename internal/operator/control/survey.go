package control

import (
	"cmp"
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
	// Complete is set if every node that the survey could reach has taken part.
	Complete bool `json:"complete"`
	// AgeSeconds is 0, unless the node may not survey again yet, and so gives its last map. That is under 6 s old.
	AgeSeconds float64 `json:"age_s"`
}

// MapNode is a node that has reported, or that another has named as its neighbour.
type MapNode struct {
	// Member has only the first half of an ID for a node whose certificate is unknown.
	Member
	// Reported is set if the node itself has reported. Version, UptimeSeconds, Leaf and Hosts are known only then.
	Reported bool `json:"reported"`
	// Released is set for a node that is too old to report, and Declined for one that has had too many surveys.
	Released bool `json:"released"`
	Declined bool `json:"declined"`
	// Abridged is set for a node that has more links than its report could list.
	Abridged bool `json:"abridged"`
	// Disputed is set if another key was seen first with its name or IPv4 address.
	Disputed      bool    `json:"disputed"`
	Version       string  `json:"version"`
	UptimeSeconds float64 `json:"uptime_s"`
	Leaf          bool    `json:"leaf"`
	// Serves has the subnets for which it is a gateway now.
	Serves []netip.Prefix `json:"serves"`
	// ServesHosts is set if it has an interface for plain hosts, and Hosts is how many it serves.
	ServesHosts bool `json:"serves_hosts"`
	Hosts       int  `json:"hosts"`
	// Drops is set for a relay that the asking node has itself found to drop traffic.
	Drops bool `json:"drops"`
	// Certificate and Standing are for the commands that manage the mesh. Standing is from the node's report.
	Certificate []byte `json:"certificate,omitempty"`
	Standing    []byte `json:"standing,omitempty"`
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
	// RTTMillis is the round trip of the whole path, if it was reached.
	RTTMillis float64 `json:"rtt_ms"`
	// Note says why a part of a working path is unknown, or is "".
	Note string `json:"note"`
	// Error says where and why the path ends, or is "".
	Error string `json:"error"`
}

// Hop is a node on a path.
type Hop struct {
	Name string     `json:"name"`
	ID   string     `json:"id"`
	IPv4 netip.Addr `json:"ipv4"`
	// Measured is set if the link to this node was timed. Otherwise DelayMillis is 0.
	Measured bool `json:"measured"`
	// AfterGap is set if the nodes between the hop before and this one are unknown. It then has no loss or quality.
	AfterGap bool `json:"after_gap"`
	// DelayMillis is what the link to this node adds to the round trip, and Loss the share of frames that it loses, from 0 to 1.
	DelayMillis float64 `json:"delay_ms"`
	Loss        float64 `json:"loss"`
	Quality     Quality `json:"quality"`
}

const (
	commandMap   = "map"
	commandTrace = "trace"
)

// Map has the daemon survey the mesh.
func (c Client) Map(ctx context.Context) (Map, error) {
	answer, err := c.exchange(ctx, request{Command: commandMap})
	if err != nil || answer.Map == nil {
		return Map{}, cmp.Or(err, errEmptyAnswer)
	}
	return *answer.Map, nil
}

// Trace has the daemon follow its traffic to a node, given by name or address.
func (c Client) Trace(ctx context.Context, target string) (Trace, error) {
	answer, err := c.exchange(ctx, request{Command: commandTrace, Target: target})
	if err != nil || answer.Trace == nil {
		return Trace{}, cmp.Or(err, errEmptyAnswer)
	}
	return *answer.Trace, nil
}

// survey answers the requests of a Surveyor, and reports whether req is one.
func survey(ctx context.Context, req request, surveyor Surveyor) (answer response, known bool) {
	var err error
	switch req.Command {
	case commandMap:
		answer.Map = new(Map)
		*answer.Map, err = surveyor.Map(ctx)
	case commandTrace:
		answer.Trace = new(Trace)
		*answer.Trace, err = surveyor.Trace(ctx, req.Target)
	default:
		return answer, false
	}
	if err != nil {
		answer = response{Error: err.Error()}
	}
	return answer, true
}
