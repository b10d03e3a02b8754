//go:build netns

package netns

import (
	"os"
	"testing"
	"time"

	"castor/internal/operator/store"
	"castor/internal/wire"
)

func TestStampsGoOnFromTheStoredOneAndSurviveItsDamage(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c")
	a := m.Node("a")
	restartWith := func(spoil func(), least wire.Seq) {
		m.shutDown("a")
		spoil()
		must(t, a.Start())
		eventually(t, patience, "a higher stamp is stored", func() bool {
			stamp, _ := store.LoadStamp(a.Layout()) // a damaged one is zero
			return stamp > least
		})
		m.mustCarry("a", "c")
	}
	today := wire.FirstStamp + wire.Ticks(time.Since(time.Unix(0, 0)))
	future := today + wire.Ticks(1000*time.Hour)
	restartWith(func() { must(t, store.SaveStamp(a.Layout(), future)) }, future)
	// The others now take its PKTs for stale, and must serve it all the same.
	restartWith(func() { must(t, os.WriteFile(a.Layout().Stamp(), []byte("junk"), 0o600)) }, today)
}
