package oracle

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/medium"
	"castor/internal/sim/network"
)

// routes holds the ways of least airtime, and works them out anew as nodes move or turn hostile.
type routes struct {
	*network.Network
	validUntil mono.Time
	// links has each node's usable links.
	links [][]link
	// toward has, for each destination that was asked for, every node's way there.
	toward map[int][]way
}

// link costs the same both ways, since a frame needs its MAC ACK.
type link struct {
	to      int
	airtime time.Duration
}

type way struct {
	found      bool
	next, hops int
	airtime    time.Duration
}

func (r *routes) way(from, to int) way {
	if to >= r.Scenario.Nodes {
		return way{}
	}
	if now, interval := r.Loop.Now(), mono.Time(medium.PlaceInterval); now >= r.validUntil {
		r.validUntil = now - now%interval + interval
		r.survey()
	}
	if r.toward[to] == nil {
		r.toward[to] = r.dijkstra(to)
	}
	return r.toward[to][from]
}

func (r *routes) survey() {
	r.links, r.toward = make([][]link, r.Scenario.Nodes), map[int][]way{}
	for from := range r.links {
		for _, signal := range r.Channel.Reach(r.Loop.Now(), from, nil) {
			to := signal.Station
			if from < to && signal.Quality > 0 && r.Usable(from) && r.Usable(to) {
				r.join(from, to, signal.Quality*r.Quality(from, to))
			}
		}
	}
}

// join adds a link on which a share of the attempts succeeds.
func (r *routes) join(a, b int, success float64) {
	if success == 0 {
		return
	}
	var metres float64
	if now := r.Loop.Now(); r.Field != nil {
		metres = r.Field.Place(now, a).Distance(r.Field.Place(now, b))
	}
	airtime := time.Duration(min(float64(r.Engine.Airtime(metres))/success, float64(time.Hour)))
	r.links[a], r.links[b] = append(r.links[a], link{b, airtime}), append(r.links[b], link{a, airtime})
}

// dijkstra is written out because gonum's breaks ties in Go's random order of maps.
func (r *routes) dijkstra(destination int) []way {
	ways, timers := make([]way, len(r.links)), make([]mono.Timer, len(r.links))
	ways[destination].found = true
	var nearest mono.Queue[int]
	nearest.Set(&timers[destination], 0, destination)
	for nearest.Next() != mono.Never {
		node, _ := nearest.Pop(nearest.Next())
		for _, l := range r.links[node] {
			longer := way{found: true, next: node, hops: ways[node].hops + 1, airtime: ways[node].airtime + l.airtime}
			if known := ways[l.to]; !known.found || longer.airtime < known.airtime {
				ways[l.to] = longer
				nearest.Set(&timers[l.to], mono.Time(longer.airtime), l.to)
			}
		}
	}
	return ways
}
