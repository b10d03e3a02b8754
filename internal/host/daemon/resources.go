package daemon

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"

	"castor/internal/base/fair"
	"castor/internal/operator/control"
)

const (
	// memoryLimit leaves room under 64 MB for the program and a socket's waiting frames.
	memoryLimit = 44 << 20
	// heapGrowth is in percent. At Go's usual 100 even an idle node's heap grows to 4 MB, most
	// of it garbage. Running flows allocate nothing, so collecting sooner does not slow them.
	heapGrowth = 50
)

// LimitMemory makes Go collect garbage sooner, and sooner still when all tables
// are full. GOGC and GOMEMLIMIT override it.
func LimitMemory() (undo func()) {
	undoGrowth := setUnlessChosen("GOGC", debug.SetGCPercent, heapGrowth)
	undoLimit := setUnlessChosen("GOMEMLIMIT", debug.SetMemoryLimit, memoryLimit)
	return func() { undoGrowth(); undoLimit() }
}

func setUnlessChosen[T int | int64](variable string, swap func(T) T, value T) (undo func()) {
	if os.Getenv(variable) != "" {
		return func() {}
	}
	before := swap(value)
	return func() { swap(before) }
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
