// Package smallsort sorts with little code, where speed does not matter, as for the status.
package smallsort

import (
	"iter"
	"slices"
	"sort"
)

// Sort is slices.SortStableFunc, but slower, and it allocates. In return all types share
// its code, where package slices adds some 20 KB to the binary for each type of struct.
func Sort[E any](s []E, compare func(a, b E) int) {
	sort.SliceStable(s, func(i, j int) bool { return compare(s[i], s[j]) < 0 })
}

// Sorted collects values, and sorts them as Sort does.
func Sorted[E any](values iter.Seq[E], compare func(a, b E) int) []E {
	s := slices.Collect(values)
	Sort(s, compare)
	return s
}
