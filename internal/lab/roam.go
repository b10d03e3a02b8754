package lab

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
)

// The moving mesh. Places are random, so roles can go by number: n1 pings n2,
// n3 pings n4 and so on, and the last nodes are the blackholes.
const (
	roamingPairs = 5
	roamingPings = time.Second / 4
	rewiring     = time.Second / 2
)

// The sizes of a moving mesh.
const (
	RoamingNodes = 40
	// FewestRoamingNodes leaves room for the pairs, and for a fifth that is hostile.
	FewestRoamingNodes = 2 * roamingPairs * 5 / 4
)

// Roaming is a mesh at the density and speeds of the Castor report, in which
// five pairs ping four times a second. It works with any routing daemon.
type Roaming struct {
	// Graph is the mesh before anyone has moved.
	Graph topology.Graph
	// Hostile are the nodes that the caller must turn into blackholes.
	Hostile []string

	crowd *topology.Crowd
}

// NewRoaming places [RoamingNodes] nodes, of which a share from 0 to 0.75 is hostile.
func NewRoaming(seed uint64, hostile float64) *Roaming {
	return NewRoamingOf(RoamingNodes, seed, hostile)
}

// NewRoamingOf places another number of nodes, at the same density. The ten that
// ping and are pinged must be left honest.
func NewRoamingOf(nodes int, seed uint64, hostile float64) *Roaming {
	r := &Roaming{crowd: topology.NewCrowd(nodes, seed)}
	r.Graph = r.crowd.Graph()
	r.Hostile = r.Graph.Radios[nodes-int(hostile*float64(nodes)):]
	return r
}

// Journey is how the pings of a moving mesh fared.
type Journey struct {
	Pairs []traffic.PingReport
	// Answered is the share of all pings that got a reply, and Deliverable the
	// share of the time for which a path of honest nodes existed.
	Answered, Deliverable float64
}

// Run moves the nodes of a network that was built from r.Graph.
func (r *Roaming) Run(ctx context.Context, network *air.Network, address func(host string) netip.Addr, duration time.Duration) (Journey, error) {
	names := r.Graph.Radios
	options := traffic.PingOptions{Count: int(duration / roamingPings), Interval: roamingPings}
	var pingers []*traffic.Pinger
	for pair := range roamingPairs {
		pinger, err := traffic.StartPing(network.Host(names[2*pair]), address(names[2*pair+1]), options)
		if err != nil {
			return Journey{}, err
		}
		pingers = append(pingers, pinger)
	}
	deliverable, err := r.move(ctx, network, int(duration/rewiring))
	if err != nil {
		return Journey{}, err
	}
	journey, replies := Journey{Deliverable: deliverable}, 0
	for _, pinger := range pingers {
		report, err := pinger.Wait()
		if err != nil {
			return Journey{}, err
		}
		journey.Pairs, replies = append(journey.Pairs, report), replies+len(report.Replies)
	}
	journey.Answered = float64(replies) / float64(options.Count*roamingPairs)
	return journey, nil
}

// move rewires the network step by step, and returns the share that was deliverable.
func (r *Roaming) move(ctx context.Context, network *air.Network, steps int) (float64, error) {
	names, connected := r.Graph.Radios, 0
	due := time.Now()
	for range steps {
		due = due.Add(rewiring)
		if err := Pause(ctx, time.Until(due)); err != nil {
			return 0, err
		}
		r.crowd.Move(rewiring)
		graph := r.crowd.Graph()
		if err := network.Rewire(graph.Links); err != nil {
			return 0, err
		}
		for pair := range roamingPairs {
			if graph.Connected(names[2*pair], names[2*pair+1], r.Hostile...) {
				connected++
			}
		}
	}
	if late := time.Since(due); late > 2*rewiring {
		return 0, fmt.Errorf("rewiring fell %v behind, so the nodes moved too slowly: the machine is overloaded", late)
	}
	return float64(connected) / float64(steps*roamingPairs), nil
}
