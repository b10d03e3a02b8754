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

// liveHeap is measured by the garbage collector, which a small daemon may not have needed yet.
func liveHeap() uint64 {
	heap := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	if metrics.Read(heap); heap[0].Value.Uint64() == 0 {
		runtime.GC()
		metrics.Read(heap)
	}
	return heap[0].Value.Uint64()
}

func describeResources(tables []fair.Usage) control.Resources {
	resources := control.Resources{Goroutines: runtime.NumGoroutine(), HeapBytes: liveHeap(), Tables: map[string]control.Table{}}
	for _, table := range tables {
		resources.Tables[table.Name] = control.Table{Used: table.Used, Limit: table.Limit}
	}
	return resources
}
