// Package traps shows that each of the core's defences is needed. A trap runs a scenario with
// and without one defence, on the same seeds, and measures a harm. It passes if the 95% interval
// of the mean paired difference lies above zero. Where the promise is that the harm never
// happens, every run with the defence must also be free of it.
//
// A defence is taken away by a parameter of node.Policy, or by wrapping the strategy. Only a
// cryptographic check has no switch: its source is edited in an overlay.
//
// Nothing may be fitted to the seeds. Work on a trap with others, and then try further sets:
//
//	go test ./test/traps -v -seed 1001
package traps
