package ratelimit

import (
	"slices"
	"testing"
	"time"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestAPKTIsStaleUnlessItIsTheNewestOrJustBehind(t *testing.T) {
	for name, c := range map[string]struct {
		behind, later time.Duration
		stale         bool
	}{
		"just behind":           {2 * time.Second, 2 * time.Second, false},
		"far behind":            {3 * time.Second, 0, true},
		"just behind, but late": {time.Second, 3 * time.Second, true},
		"the newest, replayed":  {0, 3 * time.Second, true},
	} {
		b := newBench(t)
		p := b.announcement()
		b.claim(p)
		if b.wait(c.later); b.claim(older(p, c.behind)).Stale() != c.stale {
			t.Errorf("%s: stale is %t", name, !c.stale)
		}
		if p.Seq++; b.claim(p).Stale() {
			t.Errorf("%s: a newer PKT is stale", name)
		}
	}
}

func TestStalePKTsPayApart(t *testing.T) {
	for why, ask := range map[Refusal]func(*bench, Claim) Refusal{
		OriginFloods:     func(b *bench, c Claim) Refusal { return b.AdmitFlood(b.now, b.from, c, 1) },
		OriginHandshakes: func(b *bench, c Claim) Refusal { return b.AdmitHandshake(b.now, b.from, c) },
		OriginRollCalls:  func(b *bench, c Claim) Refusal { return b.AdmitRollCall(b.now, c) },
		OriginBulk:       func(b *bench, c Claim) Refusal { return b.AdmitBulk(b.now, c, 1) },
	} {
		b := newBench(t)
		p := b.announcement()
		for _, c := range slices.Backward([]Claim{b.claim(p), b.claim(older(p, time.Minute))}) {
			b.expect(func() Refusal { return ask(b, c) }, exhaustions[why].admits, why)
		}
	}
}

func TestStaleHandshakesComeBackMoreSlowly(t *testing.T) {
	b := newBench(t)
	p := b.announcement()
	current, stale := b.claim(p), b.claim(older(p, time.Minute))
	for want, c := range map[int]Claim{8: current, 1: stale} {
		shake := func() Refusal { return b.AdmitHandshake(b.now, b.from, c) }
		untilRefused(shake)
		b.wait(4 * time.Second)
		b.expect(shake, want, OriginHandshakes)
	}
}

func TestAnOriginWhoseAllowanceIsSpentGetsNoStaleFloodsForAWhile(t *testing.T) {
	b := newBench(t)
	p := b.announcement()
	b.expect(b.flood(b.from, b.claim(p)), 32, OriginFloods)
	stale := b.flood(b.from, b.claim(older(p, time.Minute)))
	b.wait(5 * time.Second)
	b.expect(stale, 0, OriginFloods)
	b.wait(time.Second)
	b.expect(stale, 1, OriginFloods)
}

func TestAFlowRanksAsItsMoreJuniorEndAndNoRecordingChangesThat(t *testing.T) {
	b := newBench(t)
	senior, junior := b.announcement(), b.announcement()
	b.claim(senior)
	b.claim(junior)
	for name, c := range map[string]struct {
		p    *wire.PKT
		to   identity.ID
		want Rank
	}{
		"to everyone":        {senior, wire.Everyone, 1},
		"to this node":       {senior, b.self.Certificate.ID, 1},
		"to a junior":        {senior, junior.Header.Source.ID(), 2},
		"from a junior":      {junior, senior.Header.Source.ID(), 2},
		"to an unknown node": {senior, identity.ID{1}, Newcomer},
	} {
		var flow FlowAccount
		c.p.Header.Destination = c.to
		for _, p := range []*wire.PKT{c.p, older(c.p, time.Minute)} {
			if b.Claim(b.now, b.Certify(b.now, b.from, p), &flow, p); flow.Rank != c.want {
				t.Errorf("%s: the rank is %d, want %d", name, flow.Rank, c.want)
			}
		}
	}
}
