package ratelimit

import (
	"testing"
	"time"

	"castor/internal/trust/identity"
)

func TestMembersRankInTheOrderHeardUntilNoRankIsLeft(t *testing.T) {
	b := newBench(t)
	id := func(i int) identity.ID { return identity.ID{1, byte(i >> 8), byte(i)} }
	for i := range maxSeniors + 1 {
		b.Remember(b.now, id(i))
		b.Remember(b.now, id(0))
	}
	for i, want := range map[int]Rank{0: 1, 1: 2, maxSeniors - 1: maxSeniors, maxSeniors: Newcomer} {
		if got := b.RankOf(id(i)); got != want {
			t.Errorf("member %d has rank %d, want %d", i, got, want)
		}
	}

	late := b.origin()
	if late.rank != Newcomer || !b.Sweep(b.now.Add(newcomerLife)) || b.Member(late.Certificate().ID) == nil {
		t.Error("a member without a rank is not kept as a newcomer")
	}
	if b.Sweep(b.now.Add(newcomerLife+time.Second)) || b.Usage().Used != maxSeniors {
		t.Errorf("after a newcomer's life, %d origins are left", b.Usage().Used)
	}
	if b.Sweep(b.now.Add(seniorLife + time.Second)); b.Usage().Used != 0 {
		t.Errorf("after a senior's, %d", b.Usage().Used)
	}
}

func TestAnOriginNeedsAValidCertificateForItsOwnKey(t *testing.T) {
	b := newBench(t)
	p := b.announcement()
	b.claim(p)
	for name, certificate := range map[string][]byte{"another's": b.announcement().Certificate, "cut short": p.Certificate[:20]} {
		if p.Certificate = certificate; b.Certify(b.now, b.from, p) != nil {
			t.Errorf("a certificate that is %s passes", name)
		}
	}
}
