package daemon

import (
	"runtime/debug"
	"testing"
)

func TestMemoryIsLimitedUnlessTheOperatorHasChosen(t *testing.T) {
	current := func() int64 { return debug.SetMemoryLimit(-1) }
	before := current()
	for setting, want := range map[string]int64{"": memoryLimit, "off": before} {
		t.Setenv("GOMEMLIMIT", setting)
		undo := LimitMemory()
		during := current()
		if undo(); during != want || current() != before {
			t.Errorf("with GOMEMLIMIT=%s the limit is %d, and afterwards %d", setting, during, current())
		}
	}
}
