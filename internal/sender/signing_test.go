package sender

import (
	"strings"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/route"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

func TestAFlowsFormFollowsItsEvidence(t *testing.T) {
	const now, signFor = mono.Time(time.Hour), 30 * time.Second
	calm, alarm := route.Progress{AlarmedAt: mono.LongAgo}, route.Progress{AlarmedAt: now.Add(1 - signFor)}
	failing := route.Progress{AlarmedAt: mono.LongAgo, Failing: true}
	for name, c := range map[string]struct {
		signing        signing
		retransmission bool
		progress       route.Progress
		want           form
	}{
		"none":                            {progress: calm, want: inTrees},
		"a retransmission":                {progress: calm, retransmission: true, want: inTrees},
		"an alarm":                        {progress: alarm, want: alarmed},
		"an old alarm":                    {progress: route.Progress{AlarmedAt: now.Add(-signFor)}, want: inTrees},
		"a failing flow's new packet":     {progress: failing, want: inTrees},
		"a failing flow's retransmission": {progress: failing, retransmission: true, want: troubled},
		"trouble and an alarm":            {signing: signing{troubledUntil: now + 1}, progress: alarm, want: troubled},
		"old trouble":                     {signing: signing{troubledUntil: now}, progress: calm, want: inTrees},
	} {
		expect(t, name, c.signing.form(now, c.retransmission, c.progress, &Policy{SignFor: signFor, SignInTrouble: true}), c.want)
		expect(t, name+", with signing off", c.signing.form(now, c.retransmission, c.progress, &Policy{SignInTrouble: true}), inTrees)
	}
}

func TestAFlowIsTroubledOnceOnlySignedPKTsGetThrough(t *testing.T) {
	signed := wire.Ref{Seq: wire.FirstStamp}
	acks := map[string]struct {
		p              route.PKT
		retransmission bool
		// old is set for a packet that was first sent before all of these ACKs.
		old        bool
		vainFloods int
	}{
		"win":       {p: route.PKT{Ref: signed}, retransmission: true},
		"old-win":   {p: route.PKT{Ref: signed}, retransmission: true, old: true},
		"in-tree":   {retransmission: true},
		"first-try": {p: route.PKT{Ref: signed}},
		"scout":     {p: route.PKT{Ref: signed, Flags: wire.Scout}, retransmission: true, vainFloods: 6},
		"5th-flood": {p: route.PKT{Ref: signed, Flags: wire.Flood}, retransmission: true, vainFloods: 5},
		"6th-flood": {p: route.PKT{Ref: signed, Flags: wire.Flood}, vainFloods: 6},
	}
	// The n-th ACK comes at n seconds. Zero is no trouble.
	for events, since := range map[string]int{
		"win win":                     0,
		"win win win":                 3,
		"win win win win":             3,
		"old-win old-win old-win":     0,
		"win win in-tree win":         0,
		"win win first-try win":       0,
		"win win scout 5th-flood":     0,
		"win win scout 5th-flood win": 5,
		"6th-flood":                   1,
	} {
		var s signing
		var now, want mono.Time
		for event := range strings.FieldsSeq(events) {
			ack := acks[event]
			now = now.Add(time.Second)
			var w waiting
			if ack.retransmission {
				w.attempt = 1
			}
			if !ack.old {
				w.firstAt = now
			}
			s.acknowledged(now, &ack.p, &w, route.Progress{VainFloods: ack.vainFloods}, time.Minute)
		}
		if since > 0 {
			want = want.Add(time.Duration(since)*time.Second + time.Minute)
		}
		expect(t, events, s.troubledUntil, want)
	}
}

func TestEachFormSignsWithinItsOwnBudget(t *testing.T) {
	for name, c := range map[string]struct {
		cause func(*bench)
		want  int
	}{
		"in trees": {func(*bench) {}, 0},
		"alarmed":  {func(b *bench) { b.stub.progress.AlarmedAt = b.now }, 16},
		"troubled": {func(b *bench) { b.flow.signing.troubledUntil = mono.Never }, 32},
	} {
		b := newBench(t, func(p *Policy) { p.Hold = 0 })
		c.cause(b)
		b.send(strings.Repeat("x", 50), kept)
		signed := 0
		for _, p := range b.expectSent(strings.Repeat("x", 50)) {
			if p.Seq.Signed() {
				signed++
			}
		}
		expect(t, name, signed, c.want)
	}
}

func TestThreeSignedRetransmissionsThatArriveMakeAFlowSignNewPackets(t *testing.T) {
	b := newBench(t)
	b.stub.progress.Failing = true
	for range 3 {
		b.send("a", kept)
		b.wait(timeout)
		sent := b.expectSent("aa")
		expect(t, "the first try is signed", sent[0].Seq.Signed(), false)
		b.ack(sent[1])
	}
	b.send("b", kept)
	expect(t, "a new packet is signed", b.expectSent("b")[0].Seq.Signed(), true)
}

func (b *bench) expectSignature(p wire.PKT) {
	b.t.Helper()
	if c := b.self.Certificate; !c.Key.Verify(identity.ForPKT, p.AppendSigned(nil), p.Signature) || string(p.Certificate) != string(c.Bytes()) {
		b.t.Error("the PKT does not bear its source's signature and certificate")
	}
}

func TestFloodsAndScoutsAreAlwaysSigned(t *testing.T) {
	b := newBench(t, func(p *Policy) { p.SignFor = 0 })
	for _, b.stub.flags = range []wire.Flags{wire.Flood, wire.Scout} {
		b.send("a", kept)
		p := b.expectSent("a")[0]
		expect(t, "the flags", p.Flags, b.stub.flags)
		b.expectSignature(p)
	}
}
