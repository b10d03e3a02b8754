package control

import (
	"cmp"
	"slices"
	"strconv"
	"sync"

	"castor/internal/base/smallsort"
)

// maxLinkSeries bounds the links that ever get series of their own, as a member can bring new names at will.
const maxLinkSeries = 512

// LinkSeries remembers which links have series: the first that were seen. The zero value has none.
type LinkSeries struct {
	mu    sync.Mutex
	known map[string]bool
}

type labeledLink struct {
	labels string
	Neighbor
}

// of returns the links that have series, in the order of their labels. Of several with the same labels, the costliest stands for all.
func (s *LinkSeries) of(neighbors []Neighbor) (links []labeledLink) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.known == nil {
		s.known = map[string]bool{}
	}
	for _, n := range neighbors {
		labels := `{interface="` + labelEscaper.Replace(interfaceLabel(n.Interface)) + `",neighbor="` + labelEscaper.Replace(n.Name) + `"}`
		if s.known[labels] || len(s.known) < maxLinkSeries {
			s.known[labels], links = true, append(links, labeledLink{labels, n})
		}
	}
	smallsort.Sort(links, func(a, b labeledLink) int {
		return cmp.Or(cmp.Compare(a.labels, b.labels), cmp.Compare(b.CostMicros, a.CostMicros))
	})
	return slices.CompactFunc(links, func(a, b labeledLink) bool { return a.labels == b.labels })
}

func (m *exposition) links(neighbors []Neighbor, series *LinkSeries) {
	qualities := map[string]uint64{string(QualityGood): 0, string(QualityFair): 0, string(QualityPoor): 0}
	for _, n := range neighbors {
		qualities[string(n.Quality)]++
	}
	m.labeled("links", "Links to neighbours.", "quality", qualities)
	links := series.of(neighbors)
	gauge := func(name, help string, value func(Neighbor) float64) {
		m.family(name, help)
		for _, l := range links {
			m.sample(name, l.labels, strconv.FormatFloat(value(l.Neighbor), 'f', -1, 64))
		}
	}
	gauge("link_cost_seconds", "What the link counts for in the choice of routes.", func(n Neighbor) float64 { return float64(n.CostMicros) / 1e6 })
	gauge("link_rate_bytes_per_second", "The link's rate, or 0 while that is unknown.", func(n Neighbor) float64 { return n.RateMbits * 1e6 / 8 })
	gauge("link_loss_ratio", "The share of frames that the link loses.", func(n Neighbor) float64 { return n.Loss })
	gauge("link_poor", "Whether the link is poor.", func(n Neighbor) float64 { return float64(one(n.Quality == QualityPoor)) })
}
