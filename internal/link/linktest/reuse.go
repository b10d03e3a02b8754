package linktest

import (
	"strings"
	"testing"

	"castor/internal/ratelimit"
)

// made holds the latest table for each list of names.
var made = map[string]*Table{}

// Reuse is New for tests that need hundreds of tables, whose handshakes would take seconds. It
// returns the last table with these names, with full accounts, unless one of its links has been
// broken, made lossy or removed. So a table is valid until the next call, and no parallel test may call it.
func Reuse(tb testing.TB, names ...string) *Table {
	tb.Helper()
	key := strings.Join(names, " ")
	t := made[key]
	if t == nil || t.changed {
		t = New(tb, names...)
		made[key] = t
	}
	t.tb = tb
	for _, n := range t.All() {
		*n.Account = ratelimit.Account{}
	}
	return t
}
