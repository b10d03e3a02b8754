package survey

import "castor/internal/base/mono"

// latest is a result that stands in for a new survey, until the node may make one. The zero value has none.
type latest struct {
	result        Result
	madeAt, until mono.Time
	// waiting are given it at due.
	waiting []func(Result)
	due     mono.Time
}

// share has the next Advance call done, and reports whether there is a result for that.
func (l *latest) share(now mono.Time, done func(Result)) bool {
	if now < l.until {
		l.waiting, l.due = append(l.waiting, done), now+1
	}
	return now < l.until
}

func (l *latest) advance(now mono.Time) {
	if now < l.next() {
		return
	}
	result, waiting := l.result, l.waiting
	if result.Age, l.waiting = now.Sub(l.madeAt), nil; now >= l.until {
		*l = latest{}
	}
	for _, done := range waiting {
		done(result)
	}
}

func (l *latest) next() mono.Time {
	switch {
	case len(l.waiting) > 0:
		return l.due
	case l.until != 0:
		return l.until
	}
	return mono.Never
}
