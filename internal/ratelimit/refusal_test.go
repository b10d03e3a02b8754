package ratelimit

import (
	"testing"

	"castor/internal/base/tally"
)

func TestEveryRefusalHasATextOfItsOwnAndACounter(t *testing.T) {
	seen := map[string]bool{"": true}
	for r := range Refusal(len(refusals)) {
		if seen[r.String()] || r != Admitted && r.Drop() == tally.Malformed {
			t.Errorf("refusal %d says %q, and counts as %v", r, r, r.Drop())
		}
		seen[r.String()] = true
	}
}

// exhaustion presses on one budget, and on new ones of all other kinds.
type exhaustion struct {
	admits int
	press  func(*bench) func() Refusal
}

var exhaustions = map[Refusal]exhaustion{
	Muted: {0, func(b *bench) func() Refusal {
		flood := b.flood(b.from, b.origin())
		for range 32 + 33 {
			flood()
		}
		return b.flood(b.from, b.origin())
	}},
	NeighborFloods: {96, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitFlood(b.now, b.from, b.origin(), 1) }
	}},
	OriginFloods: {32, func(b *bench) func() Refusal {
		c := b.origin()
		return func() Refusal { return b.AdmitFlood(b.now, new(Account), c, 1) }
	}},
	Airtime: {128 / 4, func(b *bench) func() Refusal {
		b.radio.onAir = 4
		return func() Refusal { return b.AdmitFlood(b.now, new(Account), b.origin(), 4) }
	}},
	OwnFloods: {28, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitOwnFlood(b.now, new(FlowAccount), Proven) }
	}},
	UnansweredFloods: {12, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitOwnFlood(b.now, new(FlowAccount), Untried) }
	}},
	OriginBulk: {40, func(b *bench) func() Refusal {
		c := b.origin()
		return func() Refusal { return b.AdmitBulk(b.now, c, 1) }
	}},
	NodeBulk: {128 / 4, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitBulk(b.now, b.origin(), 4) }
	}},
	NeighborRepairs: {24, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitBroadcast(b.now, b.from) }
	}},
	FlowRepairs: {16, func(b *bench) func() Refusal {
		flow := new(FlowAccount)
		return func() Refusal { return b.AdmitRepair(b.now, new(Account), flow) }
	}},
	NodeRepairs: {21, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitRepair(b.now, new(Account), new(FlowAccount)) }
	}},
	Bystander: {6, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitAsBystander(b.now, new(FlowAccount)) }
	}},
	NeverPauses: {24, func(b *bench) func() Refusal {
		return func() Refusal { return b.HeedRepair(b.now, b.from) }
	}},
	Signatures: {512 + 128, func(b *bench) func() Refusal { return b.check(b.announcement()) }},
	NeighborHandshakes: {128, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitHandshake(b.now, b.from, b.origin()) }
	}},
	OriginHandshakes: {8, func(b *bench) func() Refusal {
		c := b.origin()
		return func() Refusal { return b.AdmitHandshake(b.now, new(Account), c) }
	}},
	OriginRollCalls: {6, func(b *bench) func() Refusal {
		c := b.origin()
		return func() Refusal { return b.AdmitRollCall(b.now, c) }
	}},
	NodeRollCalls: {12, func(b *bench) func() Refusal {
		return func() Refusal { return b.AdmitRollCall(b.now, b.origin()) }
	}},
	OriginTraces: {8, func(b *bench) func() Refusal {
		c := b.origin()
		return func() Refusal { return b.admitTrace(b.now, c) }
	}},
	NodeTraces: {16, func(b *bench) func() Refusal {
		return func() Refusal { return b.admitTrace(b.now, b.origin()) }
	}},
}

func TestEachRefusalIsGivenByTheBudgetThatItNames(t *testing.T) {
	for why := Admitted + 1; int(why) < len(refusals); why++ {
		t.Run(why.String(), func(t *testing.T) {
			e, known := exhaustions[why]
			if !known {
				t.Fatal("nothing provokes it")
			}
			b := newBench(t)
			b.expect(e.press(b), e.admits, why)
		})
	}
}
