package sprout

import (
	"cmp"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

const (
	// The paper's α for both averages, and its γ.
	memory   = 0.9
	lateness = 1.25
	// maxPaths is the Castor report's.
	maxPaths = 50
	// The paper leaves its K and N open.
	minExploration = 0.02
	windowSize     = 32
)

// path is an active route.
type path struct {
	route rival.Route
	// rtt is in seconds, and zero until the first ACK.
	rtt, delivery float64
	outstanding   []record
}

type record struct {
	number uint32
	sent   mono.Time
}

func (p *path) score(now mono.Time) float64 {
	if p.rtt == 0 {
		return 0
	}
	late := 0
	for _, o := range p.outstanding {
		if now.Sub(o.sent).Seconds() > lateness*p.rtt {
			late++
		}
	}
	quality := p.delivery / p.rtt
	return quality * quality / float64(1+late*len(p.outstanding))
}

func (r *router) Originate(packet rival.Packet) {
	to := packet.Destination()
	r.paths[to] = slices.DeleteFunc(r.paths[to], func(p *path) bool { return !r.graph.holds(p.route) })
	p := r.exploit(r.paths[to])
	if p == nil || r.Dice.Float64() < max(minExploration, 1/float64(1+len(r.paths[to]))) {
		p = cmp.Or(r.explore(to), p)
	}
	if p == nil {
		r.Drop("no_route")
		return
	}
	r.number++
	p.outstanding = append(p.outstanding[max(len(p.outstanding)-windowSize+1, 0):], record{r.number, r.Now})
	r.sendTo(p.route[1], &data{r.number, p.route, packet})
}

// exploit draws a path in proportion to its score, or nil if none has been acknowledged.
func (r *router) exploit(paths []*path) (chosen *path) {
	total := 0.0
	for _, p := range paths {
		score := p.score(r.Now)
		if total += score; r.Dice.Float64()*total < score {
			chosen = p
		}
	}
	return chosen
}

func (r *router) explore(to rival.Addr) *path {
	route := r.graph.generate(r.Dice, r.Self, to)
	if route == nil {
		return nil
	}
	r.Count("routes_generated")
	if p := r.active(route); p != nil {
		return p
	}
	fresh := &path{route: route, delivery: 1}
	if paths := r.paths[to]; len(paths) < maxPaths {
		r.paths[to] = append(paths, fresh)
	} else {
		worst := slices.MinFunc(paths, func(a, b *path) int { return cmp.Compare(a.score(r.Now), b.score(r.Now)) })
		r.paths[to] = append(slices.DeleteFunc(paths, func(p *path) bool { return p == worst }), fresh)
	}
	return fresh
}

func (r *router) active(route rival.Route) *path {
	for _, p := range r.paths[route.Last()] {
		if slices.Equal(p.route, route) {
			return p
		}
	}
	return nil
}

// acknowledged counts all earlier packets that are outstanding on the route as lost.
func (r *router) acknowledged(m *ack) {
	p := r.active(m.route)
	if p == nil {
		return
	}
	i := slices.IndexFunc(p.outstanding, func(o record) bool { return o.number == m.number })
	if i < 0 {
		return
	}
	for range i {
		p.delivery *= memory
	}
	rtt := r.Now.Sub(p.outstanding[i].sent).Seconds()
	p.rtt = memory*cmp.Or(p.rtt, rtt) + (1-memory)*rtt
	p.delivery = memory*p.delivery + (1 - memory)
	p.outstanding = p.outstanding[i+1:]
}
