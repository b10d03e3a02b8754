package link

import "castor/internal/base/mono"

// maxChanceFailures is how many false links are put down to chance. A wormhole makes more.
const maxChanceFailures = 2

// appeal reports, once, whether a shunned link deserves an early test: a frame that
// is lost by chance fails a test too, and the link may be somebody's only one.
func (t *Table) appeal(now mono.Time, n *Neighbor) bool {
	if n.test.appealAt == 0 || now < n.test.appealAt {
		return false
	}
	n.test.appealAt = 0
	failed := 0
	for _, other := range t.neighbors {
		if other.isFalse(now) {
			failed++
		}
	}
	return failed <= maxChanceFailures
}
