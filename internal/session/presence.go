package session

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

// Relays rank members in the order heard, so that identities minted later can't starve them.
// A node with nothing to say must therefore be heard too: within presenceSpread of its first
// link, and then every presencePeriod for the relays that have joined since.
const (
	presenceSpread = 15 * time.Minute
	presencePeriod = 12 * time.Hour
)

func (t *Table) schedulePresence(now mono.Time, after time.Duration) {
	if !t.self.Certificate.Offline { // else nobody can mint
		t.presenceAt = now.Add(after + 1 + time.Duration(t.rand.Int64N(int64(presenceSpread))))
	}
}

// announcePresence gives way to floods that somebody is waiting for.
func (t *Table) announcePresence(now mono.Time) {
	if debt := t.router.FloodDebt(now); debt > 0 {
		t.presenceAt = t.soon(now).Add(debt + firstGap)
	} else if t.announce(now, []byte{byte(wire.PayloadPresence)}, false) {
		t.schedulePresence(now, presencePeriod)
	} else {
		t.schedulePresence(now, 0)
	}
}
