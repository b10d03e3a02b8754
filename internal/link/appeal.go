package link

import "castor/internal/base/mono"

// maxChanceFailures is how many failed link tests may be due to chance. More suggest a wormhole.
const maxChanceFailures = 2

// appeal reports, once, whether a link that failed its test should be tested again early.
// A frame that is lost by chance fails a test too, and the link may be a node's only one.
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
