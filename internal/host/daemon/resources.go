package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"castor/internal/base/fair"
	"castor/internal/operator/control"
)

// memoryLimit leaves room under 64 MB for the program and a socket's ring.
const memoryLimit = 44 << 20

// LimitMemory makes Go collect early when all tables are full, as it would otherwise
// let the heap double. GOMEMLIMIT overrides it.
func LimitMemory() (undo func()) {
	if os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	before := debug.SetMemoryLimit(memoryLimit)
	return func() { debug.SetMemoryLimit(before) }
}

func describeResources(tables []fair.Usage) control.Resources {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(heap)
	resources := control.Resources{Goroutines: runtime.NumGoroutine(), HeapBytes: heap[0].Value.Uint64(), Tables: map[string]control.Table{}}
	for _, table := range tables {
		resources.Tables[table.Name] = control.Table{Used: table.Used, Limit: table.Limit}
	}
	return resources
}
