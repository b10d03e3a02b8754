package control

// Resources is what the daemon holds.
type Resources struct {
	Goroutines int `json:"goroutines"`
	// HeapBytes is what the last garbage collection found in use.
	HeapBytes uint64 `json:"heap_bytes"`
	// Tables has the bounded tables, by their names in docs/limits.md.
	Tables map[string]Table `json:"tables"`
}

// Table says how full a bounded table is.
type Table struct {
	Used  int `json:"used"`
	Limit int `json:"limit"`
}
