package smallsort

import (
	"slices"
	"testing"
)

func TestSortKeepsTheOrderOfEquals(t *testing.T) {
	words := Sorted(slices.Values([]string{"ccc", "b", "dd", "a", "bb"}), func(a, b string) int { return len(a) - len(b) })
	if want := []string{"b", "a", "dd", "bb", "ccc"}; !slices.Equal(words, want) {
		t.Errorf("got %v, want %v", words, want)
	}
}
