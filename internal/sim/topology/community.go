package topology

import (
	"math"
	"math/rand/v2"
	"strconv"
)

// These are fitted to the Wi-Fi links of Freifunk Leipzig. community_test.go has
// that map's figures.
const (
	// A cluster is a lone roof this often, and otherwise has up to largestCluster.
	loneShare      = 0.77
	largestCluster = 16
	// A new cluster joins one of the latest few, so the mesh grows outwards, as
	// along streets. The few are leastFrontier and frontierShare of all clusters.
	leastFrontier = 3
	frontierShare = 0.4
	// secondLinkShare of the clusters have a second long link, which closes a loop.
	secondLinkShare = 0.15
	// clearRange is the distance, in radio ranges, within which nothing is lost.
	clearRange = 0.68
	// clearLongShare of the long links have dishes good enough to lose nothing.
	clearLongShare = 0.45
	// A poor link's worse way is a uniform draw to this power, so few are very poor.
	qualitySkew = 0.6
	// worstQuality is about the least at which a community's routers list a link.
	worstQuality = 0.06
	// asymmetry is the mean by which the better way of a poor link is better.
	asymmetry = 0.3
)

// Community draws a connected mesh like a community's rooftop network: clusters
// of roofs that hear each other, joined by few long links. About half of the
// links lose frames, and more in one direction than in the other. The nodes, of
// which there must be two or more, are named "0", "1" and so on.
func Community(nodes int, random *rand.Rand) *Graph {
	t := town{random: random}
	for len(t.graph.Names) < nodes {
		size := 1
		if random.Float64() >= loneShare {
			size = 2 + random.IntN(largestCluster-1)
		}
		t.join(t.settle(min(size, nodes-len(t.graph.Names))))
	}
	return &t.graph
}

// town is a community's mesh as it grows.
type town struct {
	random   *rand.Rand
	graph    Graph
	clusters []cluster
}

// cluster is a run of nodes with successive numbers.
type cluster struct{ first, size int }

// roof is a place in a cluster, in radio ranges.
type roof struct{ x, y float64 }

// settle adds a cluster. Each roof is in range of an earlier one, and is linked
// to all that are in range.
func (t *town) settle(size int) cluster {
	c := cluster{first: len(t.graph.Names), size: size}
	roofs := make([]roof, size)
	for i := range roofs {
		t.graph.Names = append(t.graph.Names, strconv.Itoa(c.first+i))
		if i == 0 {
			continue
		}
		near, reach := roofs[t.random.IntN(i)], math.Sqrt(t.random.Float64())
		sin, cos := math.Sincos(2 * math.Pi * t.random.Float64())
		roofs[i] = roof{near.x + reach*cos, near.y + reach*sin}
		for j, other := range roofs[:i] {
			if distance := math.Hypot(roofs[i].x-other.x, roofs[i].y-other.y); distance <= 1 {
				t.link(c.first+j, c.first+i, distance > clearRange)
			}
		}
	}
	return c
}

// join ties a new cluster to the mesh by one or two long links.
func (t *town) join(c cluster) {
	if known := len(t.clusters); known > 0 {
		frontier := t.clusters[max(0, known-leastFrontier-int(frontierShare*float64(known))):]
		links := 1
		if t.random.Float64() < secondLinkShare {
			links = min(2, len(frontier))
		}
		for _, i := range t.random.Perm(len(frontier))[:links] {
			t.link(t.pick(frontier[i]), t.pick(c), t.random.Float64() >= clearLongShare)
		}
	}
	t.clusters = append(t.clusters, c)
}

func (t *town) pick(c cluster) int { return c.first + t.random.IntN(c.size) }

// link adds a link. Both ways of a poor one share a path, and so a loss, but
// one end has less noise to hear through.
func (t *town) link(a, b int, poor bool) {
	forward, back := 1.0, 1.0
	if poor {
		forward = max(worstQuality, math.Pow(t.random.Float64(), qualitySkew))
		back = min(1, forward+asymmetry*t.random.ExpFloat64())
		if t.random.IntN(2) == 0 {
			forward, back = back, forward
		}
	}
	t.graph.Links = append(t.graph.Links, Link{a, b, forward, back})
}
