package session

import (
	"time"

	"castor/internal/base/mono"
)

// replyJitter delays a reply, which would else collide with the neighbours' copies of a lookup.
const replyJitter = 50 * time.Millisecond

// Reply schedules an initiation to the source of a signed PKT. That source has
// looked this node up, or has used a session that this node doesn't have. The
// reply waits for the lookup's cheapest way, since the way that it takes becomes the route.
func (t *Table) Reply(now mono.Time, a Arrival) {
	if !t.afford(now, a) {
		return
	}
	t.handler.PeerAsked(now, a.Certificate)
	p, err := t.Admit(now, a.Certificate)
	if err != nil || p.backingOff(now) {
		return
	}
	p.askedAfresh = p.askedAfresh || !a.Stale()
	if !p.replyTimer.Running() {
		t.touch(now, p, handshaking)
		t.replies.Set(&p.replyTimer, now.Add(time.Duration(t.rand.Int64N(int64(replyJitter)))+1+a.Settling), p)
	}
}

// sendReply sends the initiation that Reply scheduled. A stale PKT may be a replay from a peer
// that is long gone, so its reply is sent only once, and doesn't count toward the back-off.
func (t *Table) sendReply(now mono.Time, p *Peer) {
	switch allowedAt := p.initiatedAt.Add(InitiationGap); {
	case p.askedAfresh && now < allowedAt && p.Ready(now): // the peer has lost keys that were only just made
		t.replies.Set(&p.replyTimer, allowedAt, p)
	case p.askedAfresh:
		p.askedAfresh = false
		t.sender.Revive(p.flow)
		t.Initiate(now, p)
	case now >= allowedAt:
		t.sendInitiation(now, p, true)
	}
}
