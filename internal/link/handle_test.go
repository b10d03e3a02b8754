package link

import (
	"testing"
	"time"

	"castor/internal/wire"
)

func TestNeitherEndReliesOnAHandleThatItHasNotHeardLately(t *testing.T) {
	x, a, b := pair(t)
	p := wire.PKT{Ref: wire.Ref{Flow: wire.FlowID{1}, Seq: 1}}
	toB, toA := a.linkTo(b), b.linkTo(a)
	a.policy.Handles, toB.keys.features = true, toB.keys.features|wire.FeatureHandles
	acks := wire.ACK{Ref: p.Ref}.Append(nil)
	defines := func() bool {
		m := a.shortenPKT(x.now, toB, p.AppendHead(nil), 0)
		short, err := wire.ParseShortPKT(m)
		if err != nil || b.lengthen(x.now, toA, m) == nil {
			t.Fatalf("%x is no short PKT: %v", m, err)
		}
		return short.Defines
	}
	if !defines() || a.lengthen(x.now, toB, b.shortenACKs(x.now, toA, acks)) == nil || defines() {
		t.Fatal("an ACK has not confirmed the handle")
	}
	x.now = x.now.Add(handleTrust + time.Millisecond)
	if m := wire.Message(b.shortenACKs(x.now, toA, acks)); m.Type() != wire.TypeACK || !defines() {
		t.Error("the handle is still relied on")
	}
	if b.remove(toA); len(b.lengthenOwn(toA, acks)) != len(acks) {
		t.Error("a message for a neighbour that has gone is changed")
	}
}
