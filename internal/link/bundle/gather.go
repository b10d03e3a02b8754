package bundle

import (
	"bytes"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/wire"
)

// gathering holds the ACKs of one bundle until all have come, since a frame costs
// three times what an ACK does. Its deadline counts from the bundle's arrival, so
// the waits of the relays on a route overlap and don't add up.
type gathering struct {
	timer mono.Timer
	link  *link.Neighbor
	refs  []wire.Ref
	// missing counts the ACKs to come, and one more while the bundle is being unpacked.
	missing int
	held    []wire.Message
}

// expect adds a PKT to the gathering of its bundle, which is nil for the first.
func (b *Bundler) expect(now mono.Time, g *gathering, from *link.Neighbor, ref wire.Ref) *gathering {
	if b.policy.Gather == 0 || b.gathering[awaited{from, ref}] != nil || !b.limiter.Hold(ratelimit.Gathered, from.Account) {
		return g
	}
	if g == nil {
		g = &gathering{link: from, missing: 1}
		b.gatherings.Set(&g.timer, now.Add(b.policy.Gather), g)
	}
	g.refs, b.gathering[awaited{from, ref}] = append(g.refs, ref), g
	g.missing++
	return g
}

// gather reports whether it has taken over a message on its way to a neighbour.
func (b *Bundler) gather(now mono.Time, to *link.Neighbor, m wire.Message) (taken bool) {
	if len(b.gathering) == 0 {
		return false
	}
	acks := acksIn(m)
	for i := range acks.Len() {
		key := awaited{to, acks.At(i).Ref}
		if g := b.gathering[key]; g != nil {
			delete(b.gathering, key)
			if taken = acks.Len() == 1; taken {
				g.held = append(g.held, bytes.Clone(m))
			}
			b.complete(now, g)
		}
	}
	return taken
}

func (b *Bundler) complete(now mono.Time, g *gathering) {
	if g == nil {
		return
	}
	if g.missing--; g.missing == 0 {
		b.release(now, g)
	}
}

func (b *Bundler) release(now mono.Time, g *gathering) {
	b.gatherings.Stop(&g.timer)
	for _, ref := range g.refs {
		if key := (awaited{g.link, ref}); b.gathering[key] == g {
			delete(b.gathering, key)
		}
		b.limiter.Release(ratelimit.Gathered, g.link.Account)
	}
	for _, m := range g.held {
		b.Table.Send(now, g.link, m, nil)
	}
}
