package topology_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"castor/internal/route"
	"castor/internal/sim/topology"
)

func community(nodes int, seed uint64) *topology.Graph {
	return topology.Community(nodes, rand.New(rand.NewPCG(seed, 0)))
}

// hops returns the length of the shortest path for each ordered pair that has one.
func hops(g *topology.Graph) (all []float64) {
	neighbors := make([][]int, len(g.Names))
	for _, l := range g.Links {
		neighbors[l.A], neighbors[l.B] = append(neighbors[l.A], l.B), append(neighbors[l.B], l.A)
	}
	for from := range neighbors {
		distance := make([]float64, len(neighbors))
		for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
			for _, next := range neighbors[queue[0]] {
				if next != from && distance[next] == 0 {
					distance[next] = distance[queue[0]] + 1
					all, queue = append(all, distance[next]), append(queue, next)
				}
			}
		}
	}
	return all
}

func TestACommunityIsAConnectedGraphOfItsSize(t *testing.T) {
	for seed := range uint64(20) {
		for _, nodes := range []int{2, 3, 5, 17, 87, 200} {
			g := community(nodes, seed)
			if len(g.Names) != nodes || len(hops(g)) != nodes*(nodes-1) {
				t.Fatalf("seed %d: asked for %d nodes, got %d with %d joined pairs", seed, nodes, len(g.Names), len(hops(g)))
			}
			for i, name := range g.Names {
				if name != strconv.Itoa(i) {
					t.Fatalf("seed %d: node %d is named %q", seed, i, name)
				}
			}
			listed := map[[2]int]bool{}
			for _, l := range g.Links {
				if l.A >= l.B || listed[[2]int{l.A, l.B}] || min(l.Forward, l.Back) <= 0 || max(l.Forward, l.Back) > 1 {
					t.Fatalf("seed %d: the link %+v is repeated or out of range", seed, l)
				}
				listed[[2]int{l.A, l.B}] = true
			}
		}
	}
}

func TestTheSeedDecidesACommunity(t *testing.T) {
	if g := community(87, 1); !reflect.DeepEqual(g, community(87, 1)) || reflect.DeepEqual(g, community(87, 2)) {
		t.Error("want the same graph from the same seed, and another from another")
	}
}

func TestNearlyAllPairsOfTheLargestCommunityAreWithinARoutesReach(t *testing.T) {
	const pairs = 1000 * 999
	for seed := range uint64(3) {
		near := slices.DeleteFunc(hops(community(1000, seed)), func(h float64) bool { return h > route.MaxHops })
		if len(near) < pairs*99/100 {
			t.Errorf("seed %d: only %d of %d pairs are within %d hops", seed, len(near), pairs, route.MaxHops)
		}
	}
}

// The wanted figures are of the 87 nodes that Wi-Fi joins in a map of Freifunk Leipzig.
func TestCommunitiesResembleLeipzig(t *testing.T) {
	const nodes = 87
	var degrees, diameters, paths, qualities, asymmetries, perfect []float64
	for seed := range uint64(50) {
		g := community(nodes, seed)
		h := hops(g)
		degrees = append(degrees, 2*float64(len(g.Links))/nodes)
		diameters, paths = append(diameters, slices.Max(h)), append(paths, mean(h))
		for _, l := range g.Links {
			qualities = append(qualities, l.Forward, l.Back)
			asymmetries = append(asymmetries, math.Abs(l.Forward-l.Back))
			perfect = append(perfect, math.Floor(min(l.Forward, l.Back)))
		}
	}
	slices.Sort(qualities)
	for _, figure := range []struct {
		name              string
		got, want, within float64
	}{
		{"mean degree", mean(degrees), 4.55, 0.4},
		{"diameter", mean(diameters), 16, 1.5},
		{"mean hops", mean(paths), 6.4, 0.6},
		{"share of perfect links", mean(perfect), 0.52, 0.05},
		{"mean quality", mean(qualities), 0.87, 0.03},
		{"5th percentile of quality", qualities[len(qualities)/20], 0.37, 0.07},
		{"25th percentile of quality", qualities[len(qualities)/4], 0.83, 0.07},
		{"mean difference between a link's two ways", mean(asymmetries), 0.11, 0.03},
	} {
		t.Logf("%s: %.2f", figure.name, figure.got)
		if math.Abs(figure.got-figure.want) > figure.within {
			t.Errorf("the %s is %.2f, want %v ± %v", figure.name, figure.got, figure.want, figure.within)
		}
	}
}

func mean(values []float64) (sum float64) {
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}
