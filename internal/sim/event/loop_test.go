package event_test

import (
	"slices"
	"testing"

	"castor/internal/base/mono"
	"castor/internal/sim/event"
)

func TestTimersRunInOrderAndTimeNeverGoesBack(t *testing.T) {
	var loop event.Loop
	var ran []mono.Time
	note := func() { ran = append(ran, loop.Now()) }
	moved, stopped := loop.NewTimer(note), loop.NewTimer(note)
	moved.Set(1)
	moved.Set(25)
	stopped.Set(2)
	stopped.Stop()
	loop.Every(10, 10, note)
	loop.At(15, func() { loop.At(3, note) })
	loop.RunUntil(30)
	if want := []mono.Time{10, 15, 20, 25, 30}; !slices.Equal(ran, want) {
		t.Errorf("ran at %v, want %v", ran, want)
	}
}
