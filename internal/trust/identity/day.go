package identity

import (
	"fmt"
	"time"
)

// Day is a date in UTC, counted from 1 January 1970. A machine without a clock
// is at day 0 or so, when nothing has expired yet.
type Day uint32

const secondsPerDay = 24 * 60 * 60

// DayOf returns the day of an instant.
func DayOf(t time.Time) Day { return Day(max(t.Unix(), 0) / secondsPerDay) }

// ParseDay reads a date such as 2031-12-31.
func ParseDay(text string) (Day, error) {
	t, err := time.Parse(time.DateOnly, text)
	if err != nil || DayOf(t) == 0 {
		return 0, fmt.Errorf("%q is not a date: write one such as 2031-12-31", text)
	}
	return DayOf(t), nil
}

func (d Day) String() string { return time.Unix(int64(d)*secondsPerDay, 0).UTC().Format(time.DateOnly) }

// Expired reports whether the claims' last day has passed.
func (c *Claims) Expired(today Day) bool { return c.Expires != 0 && today > c.Expires }
