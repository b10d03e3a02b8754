// Package event is the simulator's clock: functions that run at given instants.
package event

import (
	"time"

	"castor/internal/base/mono"
)

// Loop runs timers in the order of their deadlines. Equal deadlines run in an
// order that is arbitrary, but the same each time. The zero Loop is at time zero.
type Loop struct {
	now   mono.Time
	queue mono.Queue[func()]
}

// Timer runs one function whenever it is due.
type Timer struct {
	loop  *Loop
	place mono.Timer
	run   func()
}

// Now returns the simulated time.
func (l *Loop) Now() mono.Time { return l.now }

// Next returns when the first timer is due, or mono.Never.
func (l *Loop) Next() mono.Time { return l.queue.Next() }

// NewTimer returns a stopped timer.
func (l *Loop) NewTimer(run func()) *Timer { return &Timer{loop: l, run: run} }

// At runs a function once.
func (l *Loop) At(due mono.Time, run func()) { l.NewTimer(run).Set(due) }

// After runs a function once, after a delay.
func (l *Loop) After(delay time.Duration, run func()) { l.At(l.now.Add(delay), run) }

// Every runs a function at first, and then once a period.
func (l *Loop) Every(first mono.Time, period time.Duration, run func()) {
	var timer *Timer
	timer = l.NewTimer(func() {
		timer.Set(l.now.Add(period))
		run()
	})
	timer.Set(first)
}

// RunUntil runs all that is due up to and including end.
func (l *Loop) RunUntil(end mono.Time) {
	for l.queue.Next() <= end {
		l.now = l.queue.Next()
		run, _ := l.queue.Pop(l.now)
		run()
	}
	l.now = end
}

// Set replaces the timer's deadline. One in the past means now.
func (t *Timer) Set(due mono.Time) { t.loop.queue.Set(&t.place, max(due, t.loop.now), t.run) }

// Stop cancels the timer.
func (t *Timer) Stop() { t.loop.queue.Stop(&t.place) }

// Running reports whether the timer has a deadline.
func (t *Timer) Running() bool { return t.place.Running() }
