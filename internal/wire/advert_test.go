package wire

import (
	"errors"
	"slices"
	"testing"
)

func parseAdvert(m Message) ([]Distance, error) { return ParseAdvert(nil, m) }

func numberedDistances(count int) (distances []Distance) {
	for i := range count {
		distances = append(distances, Distance{To: ShortID(i), Claimed: LeastPathCost})
	}
	return distances
}

func TestAnAdvertIsReadUpToItsBoundAndRefusedIfAnEntryIsCut(t *testing.T) {
	m := AppendAdvert(nil, numberedDistances(2*MaxDistances))
	if got, err := parseAdvert(m); err != nil || !slices.Equal(got, numberedDistances(MaxDistances)) {
		t.Errorf("%d entries, error %v", len(got), err)
	}
	if got, err := parseAdvert(m[:len(m)-1]); !errors.Is(err, ErrMalformed) || len(got) > 0 {
		t.Errorf("%d entries of a cut advert, error %v", len(got), err)
	}
}

func TestAShortenedAdvertKeepsItsFirstWholeEntries(t *testing.T) {
	whole := AppendAdvert(nil, numberedDistances(3))
	for size, entries := range map[int]int{-1: 0, 0: 0, 9: 0, 10: 1, 16: 1, 17: 2, 24: 3, 1000: 3} {
		var want []byte
		if entries > 0 {
			want = AppendAdvert(nil, numberedDistances(entries))
		}
		if got := ShortenAdvert(whole, size); !slices.Equal(got, want) {
			t.Errorf("in %d bytes: %x, want %x", size, got, want)
		}
	}
}
