package session

import (
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
)

// Expel ends the sessions of peers that are on the blocklist. The router keeps
// out the handshakes that would start new ones.
func (t *Table) Expel(now mono.Time) {
	t.Subnets.Prune(now, t.router.Blocklist)
	for _, p := range slices.Collect(t.peers.Values()) {
		if t.router.Blocklist.Check(p.certificate) != nil {
			t.peers.Delete(p.certificate.ID)
			t.retire(p)
			t.report(tally.PeerLost, p.certificate, p.certificate.IPv6)
		}
	}
}
