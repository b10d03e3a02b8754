package udplink

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/udpsock"
)

const (
	// A listener tells of a move so many times, pingGap apart, as any may be lost.
	moveNotices = 3
	// proofWithin leaves a dialer time for four rounds.
	proofWithin = 10 * time.Second
)

// moves follows a dialer from one address to the next. Its new path might lead through the mesh, whose nodes know
// a handshake but no other node's sealed datagrams. So the tunnel stays in use only if a handshake passes that way too.
type moves struct {
	// moveCount is the listener's, as far as this end knows it.
	moveCount uint8
	// A listener has notices yet to send, the next at noticeAt.
	notices  int
	noticeAt mono.Time
	// proveBy is when a dialer gives the tunnel up, or zero if its path has been proven.
	proveBy mono.Time
}

// follow takes the way by which a dialer's newest datagram has come.
func (h *Hub) follow(now mono.Time, t *tunnel, from udpsock.Path) {
	if from.Remote.Addr() != t.arrival.Remote.Addr() {
		t.moveCount, t.notices, t.noticeAt = t.moveCount+1, moveNotices, max(t.noticeAt, now)
		h.wakeAt(t.noticeAt)
	}
	t.arrival = from
	h.reroute(t)
}

func (h *Hub) sendNotice(now mono.Time, t *tunnel) {
	if t.notices > 0 && now >= t.noticeAt {
		t.notices, t.noticeAt = t.notices-1, now.Add(pingGap)
		h.send(t, contentMoved, []byte{t.moveCount})
	}
	if t.notices > 0 {
		h.wakeAt(t.noticeAt)
	}
}

func (h *Hub) receiveNotice(now mono.Time, t *tunnel, body []byte) {
	if t.peer == nil || len(body) == 0 || body[0] == t.moveCount {
		return
	}
	if t.moveCount = body[0]; t.proveBy == 0 {
		t.proveBy = now.Add(proofWithin)
		h.wakeAt(now)
	}
}
