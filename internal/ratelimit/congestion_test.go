package ratelimit

import (
	"testing"
	"time"
)

// noteACKs gives the limiter some rounds of samples from each of so many flows.
func (b *bench) noteACKs(flows, rounds int, sample Queueing) {
	accounts := make([]FlowAccount, flows)
	for range rounds {
		for i := range accounts {
			b.NoteQueueing(b.now, &accounts[i], sample)
		}
	}
}

func TestCongestionTakesSlowACKsOfFourFlows(t *testing.T) {
	for name, c := range map[string]struct {
		flows     int
		sample    Queueing
		congested bool
	}{"three slow flows": {3, 1e9, false}, "four": {4, 13, true}, "many prompt ones": {50, 11, false}} {
		b := newBench(t)
		if b.noteACKs(c.flows, 100, c.sample); b.Congested(b.now) != c.congested {
			t.Errorf("%s: congested is %t", name, !c.congested)
		}
	}
}

func TestCongestionEndsWithPromptACKsOrWithSilence(t *testing.T) {
	b := newBench(t)
	b.noteACKs(4, 100, 1e9)
	if b.noteACKs(4, 6, 0); b.Congested(b.now) {
		t.Error("24 prompt ACKs have not ended it")
	}
	b.noteACKs(4, 100, 1e9)
	if b.wait(2900 * time.Millisecond); !b.Congested(b.now) {
		t.Error("it has ended early")
	}
	if b.wait(100 * time.Millisecond); b.Congested(b.now) {
		t.Error("it has outlasted 3 s without an ACK")
	}
}

func TestFloodsGoMoreSlowlyOnACongestedChannel(t *testing.T) {
	b, _ := newRadioBench(t)
	if b.NoteFlood(b.now, 1); b.FloodsWait(b.now) {
		t.Error("one flood holds the next back on a free channel")
	}
	b.wait(time.Second)
	b.noteACKs(4, 100, 100)
	if b.NoteFlood(b.now, 1); !b.FloodsWait(b.now) {
		t.Error("it does not on a congested one")
	}
}
