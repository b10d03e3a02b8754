// Package surface lists what scripts and people rely on, from what a program
// prints, so that a release can be compared with this tree.
package surface

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// ErrEmpty means that nothing was found of a release, so that nothing could be compared.
var ErrEmpty = errors.New("nothing was found in the release, so the way of listing it is broken")

// List has a line for each thing that must go on existing, such as a flag.
type List []string

// Under returns the list with a heading before each line.
func (l List) Under(heading string) (lines List) {
	for _, line := range l {
		lines = append(lines, heading+" "+line)
	}
	return lines
}

// Set returns the lines in order, once each.
func (l List) Set() List { return slices.Compact(slices.Sorted(slices.Values(l))) }

// Kept fails unless the release has something, and the current tree has all of it.
func Kept(released, current List) error {
	if len(released) == 0 {
		return ErrEmpty
	}
	current = current.Set()
	gone := slices.DeleteFunc(released.Set(), func(line string) bool {
		_, found := slices.BinarySearch(current, line)
		return found
	})
	if len(gone) > 0 {
		return fmt.Errorf("the release has these, and this tree does not:\n\t%s", strings.Join(gone, "\n\t"))
	}
	return nil
}

// Matches lists the first group of each match. In the pattern, ^ and $ are a line's ends.
func Matches(pattern, text string) (found List) {
	for _, match := range regexp.MustCompile("(?m)"+pattern).FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}
