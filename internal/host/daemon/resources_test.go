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

func TestHeapGrowthIsLimitedUnlessTheOperatorHasChosen(t *testing.T) {
	const chosen = 200
	defer debug.SetGCPercent(debug.SetGCPercent(chosen))
	for setting, want := range map[string]int{"": heapGrowth, "200": chosen} {
		t.Setenv("GOGC", setting)
		undo := LimitMemory()
		during := debug.SetGCPercent(want)
		undo()
		if after := debug.SetGCPercent(chosen); during != want || after != chosen {
			t.Errorf("with GOGC=%s the heap may grow by %d%%, and afterwards by %d%%", setting, during, after)
		}
	}
}
