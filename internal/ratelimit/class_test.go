package ratelimit

import (
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/wire"
)

func TestANeighborGetsRealTimeServiceForOnlySoManyPKTs(t *testing.T) {
	var l Limiter
	var greedy, modest Account
	kept := 0
	for i := range 5000 {
		now := mono.Time(time.Hour + time.Duration(i)*time.Second/5000)
		if l.AdmitClass(now, &greedy, wire.Voice) == wire.Voice {
			kept++
		}
		if i%100 == 0 && (l.AdmitClass(now, &modest, wire.Voice) != wire.Voice || l.AdmitClass(now, &greedy, wire.Background) != wire.Background) {
			t.Fatal("a call, or a PKT in the background, has lost its class")
		}
	}
	if kept < 500 || kept > 500+realTimeRate.Burst {
		t.Errorf("%d PKTs in a second kept their class", kept)
	}
}
