package dsr

import (
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol/rival"
)

// The parameters of Link-MaxLife.
const (
	initialStability  = 25 * time.Second
	stabilityIncrease = 4
	stabilityDecrease = 2
	minLifetime       = time.Second
)

// distrust is how long hearsay cannot bring back a link that broke. Packets that
// name it are still on their way.
const distrust = 10 * time.Second

// cache is Hu's Link-MaxLife: a graph of links, each of which lives as long as
// the less stable of its ends.
type cache struct {
	nodes map[rival.Addr]*vertex
	links map[rival.Link]*link
	// round numbers the searches, so that none has to clear the marks of the last.
	round int
}

type vertex struct {
	addr      rival.Addr
	stability time.Duration
	links     []*link

	round, hops int
	expires     mono.Time
	previous    *vertex
}

type link struct {
	ends          [2]*vertex
	expires, used mono.Time
	brokenUntil   mono.Time
	weakUntil     mono.Time
}

func (l *link) other(v *vertex) *vertex {
	if l.ends[0] == v {
		return l.ends[1]
	}
	return l.ends[0]
}

func newCache() *cache {
	return &cache{nodes: map[rival.Addr]*vertex{}, links: map[rival.Link]*link{}}
}

func (c *cache) vertex(addr rival.Addr) *vertex {
	if c.nodes[addr] == nil {
		c.nodes[addr] = &vertex{addr: addr, stability: initialStability}
	}
	return c.nodes[addr]
}

func (c *cache) link(key rival.Link) *link {
	l := c.links[key]
	if l == nil {
		l = &link{ends: [2]*vertex{c.vertex(key.A), c.vertex(key.B)}}
		c.links[key] = l
		for _, end := range l.ends {
			end.links = append(end.links, l)
		}
	}
	return l
}

// witness takes the links that a message has just crossed.
func (c *cache) witness(now mono.Time, route ...rival.Addr) {
	for i := 1; i < len(route); i++ {
		c.link(rival.Between(route[i-1], route[i])).renew(now)
	}
}

// hear takes links that another node believes in.
func (c *cache) hear(now mono.Time, route rival.Route) {
	for _, key := range route.Links() {
		if !c.broken(now, key) {
			c.link(key).renew(now)
		}
	}
}

func (l *link) renew(now mono.Time) {
	if l.expires <= now {
		l.used, l.brokenUntil = now, now
	}
	l.expires = max(l.expires, now.Add(max(minLifetime, min(l.ends[0].stability, l.ends[1].stability))))
}

func (c *cache) broken(now mono.Time, key rival.Link) bool { return now < c.link(key).brokenUntil }

// use marks the links of a route on which this node sends its own packet. They no longer expire.
func (c *cache) use(now mono.Time, route rival.Route) {
	for _, key := range route.Links() {
		l := c.links[key]
		for _, end := range l.ends {
			end.stability += stabilityIncrease * now.Sub(l.used)
		}
		l.used, l.expires = now, mono.Never
	}
}

func (c *cache) forget(now mono.Time, key rival.Link) {
	l := c.link(key)
	if l.brokenUntil = now.Add(distrust); l.expires > now {
		l.expires = now
		for _, end := range l.ends {
			end.stability /= stabilityDecrease
		}
	}
}

func (c *cache) holds(now mono.Time, route rival.Route) bool {
	return !slices.ContainsFunc(route.Links(), func(key rival.Link) bool { return c.links[key].expires <= now })
}

// weak reports whether any of a route's links is known to be about to break.
func (c *cache) weak(now mono.Time, route rival.Route) bool {
	return slices.ContainsFunc(route.Links(), func(key rival.Link) bool { return now < c.links[key].weakUntil })
}

// find returns the longest-lived of the shortest routes that avoid some nodes, or nil.
func (c *cache) find(now mono.Time, from, to rival.Addr, avoid ...rival.Addr) (route rival.Route) {
	c.round++
	for _, addr := range avoid {
		c.vertex(addr).round, c.vertex(addr).hops = c.round, 0
	}
	start, goal := c.vertex(from), c.vertex(to)
	start.round, start.hops, start.expires, start.previous = c.round, 0, mono.Never, nil
	for queue := []*vertex{start}; len(queue) > 0; queue = queue[1:] {
		v := queue[0]
		if v == goal {
			for ; v != nil; v = v.previous {
				route = append(route, v.addr)
			}
			slices.Reverse(route)
			return route
		}
		for _, l := range v.links {
			next, expires := l.other(v), min(v.expires, l.expires)
			switch {
			case l.expires <= now:
			case next.round != c.round:
				next.round, next.hops, next.expires, next.previous = c.round, v.hops+1, expires, v
				queue = append(queue, next)
			case next.hops == v.hops+1 && expires > next.expires:
				next.expires, next.previous = expires, v
			}
		}
	}
	return nil
}
