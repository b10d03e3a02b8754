package forward

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// A relay that has forgotten a flow, or never knew it, can't tell a recording from a
// new PKT. So a source numbers the signed PKTs of all its flows by one clock, which
// outlasts restarts. What is far behind the newest stamp is stale. It may still be
// genuine, as a source can lose its clock, but it is paid for apart.
const (
	// stampTolerance is how late a PKT may come behind a newer one, and still be current.
	stampTolerance = 2 * time.Second
	// stampLeap is how far a source gets ahead of a stamp of its former life.
	stampLeap = 24 * time.Hour
	// lastLeap leaves thousands of years in which the clock can still run.
	lastLeap = wire.FirstSigned + wire.FirstSigned/2
)

// stampClock gives this node's stamps.
type stampClock struct {
	offset, last wire.Seq
}

func (c *stampClock) at(now mono.Time) wire.Seq {
	return max(c.last+1, wire.FirstStamp+c.offset+wire.Ticks(now.Sub(0)))
}

func (c *stampClock) next(now mono.Time) wire.Seq {
	c.last = c.at(now)
	return c.last
}

// Stamp returns the number that a PKT would get if this node signed it now.
func (r *Router) Stamp(now mono.Time) wire.Seq { return r.stamps.at(now) }

// RaiseStamp sets the clock of this node's stamps forward, if it is behind least.
func (r *Router) RaiseStamp(now mono.Time, least wire.Seq) {
	if least = min(least, lastLeap); least > r.Stamp(now) {
		r.stamps.offset = least - wire.FirstStamp - wire.Ticks(now.Sub(0))
	}
}

// outrun takes a PKT under this node's own key that it did not send in this life.
func (r *Router) outrun(now mono.Time, seq wire.Seq) {
	if seq >= r.Stamp(now) {
		r.RaiseStamp(now, seq+wire.Ticks(stampLeap))
	}
}

// freshness is the newest stamp that has come from another node.
type freshness struct {
	newest wire.Seq
	seenAt mono.Time
}

// current reports whether a signed PKT is no likely replay. All of a source that has
// never sent a stamp are.
func (f *freshness) current(now mono.Time, seq wire.Seq) bool {
	return f.newest == 0 || seq > f.newest ||
		now.Sub(f.seenAt) <= stampTolerance && f.newest-seq <= wire.Ticks(stampTolerance)
}

func (f *freshness) note(now mono.Time, seq wire.Seq) {
	if seq >= wire.FirstStamp && seq > f.newest {
		f.newest, f.seenAt = seq, now
	}
}
