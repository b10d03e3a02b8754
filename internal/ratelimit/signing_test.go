package ratelimit

import (
	"testing"
	"time"
)

// sign has each flow want a signature so many times in each of so many steps of 10 ms, and counts what each gets.
func (b *bench) sign(cause Signing, steps int, flows []FlowAccount, wants ...int) []int {
	got := make([]int, len(wants))
	for range steps {
		for i, want := range wants {
			got[i] += admitted(want, func() bool { return b.MaySign(b.now, &flows[i], cause) })
		}
		b.wait(10 * time.Millisecond)
	}
	return got
}

func TestFlowsThatWantSignaturesHaveEqualShares(t *testing.T) {
	for cause, each := range map[Signing]int{OnAlarm: 50, InTrouble: 500} {
		b, flows := newBench(t), []FlowAccount{{Rank: 1}, {Rank: 9}}
		b.sign(cause, 100, flows, 20, 1) // this spends the bursts
		if got := b.sign(cause, 1000, flows, 20, 1); got[0] != each || got[1] != each {
			t.Errorf("cause %d: in 10 s, a greedy flow and a modest one get %v", cause, got)
		}
		b.sign(cause, 300, flows, 20)
		if got := b.sign(cause, 1000, flows, 20); got[0] != 2*each {
			t.Errorf("cause %d: a flow on its own gets %v", cause, got)
		}
	}
}

func TestAlarmsCannotSpendTheSignaturesOfAFlowInTrouble(t *testing.T) {
	b, flows := newBench(t), make([]FlowAccount, 1)
	if onAlarm, inTrouble := b.sign(OnAlarm, 1, flows, plenty), b.sign(InTrouble, 1, flows, plenty); onAlarm[0] != 16 || inTrouble[0] != 32 {
		t.Errorf("the bursts are %v and %v", onAlarm, inTrouble)
	}
}

func TestOfTooManySignersTheSeniorHaveAShare(t *testing.T) {
	b := newBench(t)
	for i := range Rank(16) {
		b.MaySign(b.now, &FlowAccount{Rank: 10 + i}, OnAlarm)
	}
	b.wait(signerLife)
	if b.MaySign(b.now, &FlowAccount{Rank: 25}, OnAlarm) || !b.MaySign(b.now, &FlowAccount{Rank: 24}, OnAlarm) {
		t.Error("the most junior signer does not give way to its seniors alone")
	}
}

func TestRepeatedHandshakesStayWithinWhatARelayChecksAndSeniorsGoFirst(t *testing.T) {
	b, junior, senior := newBench(t), FlowAccount{Rank: Last}, FlowAccount{Rank: 1}
	repeat := func(flow *FlowAccount) func() bool { return func() bool { return b.MayRepeatHandshake(b.now, flow) } }
	admitted(1000, repeat(&junior))
	count := 0
	for range 100 {
		b.wait(10 * time.Millisecond)
		count += admitted(10, repeat(&junior))
	}
	if checked := int(time.Second / DefaultPolicy().Signatures.Every); count != checked/2 || !repeat(&senior)() {
		t.Errorf("a junior repeats %d in a second, or a senior none", count)
	}
}
