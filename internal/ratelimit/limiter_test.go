package ratelimit

import (
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/estimator"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// plenty is more tries than any burst admits.
const plenty = 1000

var authority = identity.NewAuthority(identity.Seed{1}, [32]byte{2})

type channel struct {
	busy           bool
	pace           float64
	density, onAir estimator.Density
}

func (c *channel) Busy() bool                 { return c.busy }
func (c *channel) FloodPace() float64         { return c.pace }
func (c *channel) Density() estimator.Density { return c.density }
func (c *channel) OnAir() estimator.Density   { return c.onAir }

// bench is a limiter on cables, unless a test changes its radio.
type bench struct {
	*Limiter
	t     *testing.T
	now   mono.Time
	radio channel
	// from is the neighbour that brings things, unless a test names another.
	from    *Account
	members int
}

func newBench(t *testing.T) *bench {
	t.Helper()
	b := &bench{t: t, now: mono.Time(time.Hour), radio: channel{pace: 1, density: 4}, from: new(Account)}
	b.Limiter = NewLimiter(identity.NewKeyring(b.enroll()), DefaultPolicy(), &b.radio)
	return b
}

func (b *bench) wait(d time.Duration) { b.now = b.now.Add(d) }

func (b *bench) enroll() identity.Credentials {
	b.members++
	name := fmt.Sprint("n", b.members)
	credentials, err := authority.Enroll(identity.NewKey(sha256.Sum256([]byte(name))), identity.Claims{Name: name})
	if err != nil {
		b.t.Fatal(err)
	}
	return credentials
}

// announcement returns a signed PKT of a new member's.
func (b *bench) announcement() *wire.PKT {
	c := b.enroll().Certificate
	return &wire.PKT{
		Ref: wire.Ref{Seq: wire.FirstStamp + wire.Ticks(time.Hour)}, Header: wire.FlowHeader{Source: c.Key, Destination: wire.Everyone}, Certificate: c.Bytes(),
	}
}

func (b *bench) claim(p *wire.PKT) Claim {
	return b.Claim(b.now, b.Certify(b.now, b.from, p), new(FlowAccount), p)
}

// origin returns the claim of a member who is junior to all before it.
func (b *bench) origin() Claim { return b.claim(b.announcement()) }

func older(p *wire.PKT, by time.Duration) *wire.PKT {
	recording := *p
	recording.Seq -= wire.Ticks(by)
	return &recording
}

func (b *bench) flood(from *Account, c Claim) func() Refusal {
	return func() Refusal { return b.AdmitFlood(b.now, from, c, 1) }
}

// untilRefused returns how often a request is admitted, and the answer after that.
func untilRefused(ask func() Refusal) (count int, why Refusal) {
	for ; count < plenty; count++ {
		if why = ask(); why != Admitted {
			break
		}
	}
	return count, why
}

// expect checks that a request is admitted so many times, and then refused for a reason.
func (b *bench) expect(ask func() Refusal, count int, why Refusal) {
	b.t.Helper()
	if got, refusal := untilRefused(ask); got != count || refusal != why {
		b.t.Errorf("%d are admitted and then %q, want %d and %q", got, refusal, count, why)
	}
}

func TestAFasterRadioRaisesTheRatesOfBroadcastsUpToEightfold(t *testing.T) {
	for pace, want := range map[float64]int{1: 2, 0.25: 8, 0.01: 16} {
		b := newBench(t)
		b.radio.pace = pace
		b.Repace()
		flood := b.flood(b.from, b.origin())
		b.expect(flood, 32, OriginFloods)
		b.wait(2 * time.Second)
		b.expect(flood, want, OriginFloods)
	}
}

func TestANeighbourHoldsAtMostHalfOfAPool(t *testing.T) {
	b := newBench(t)
	hold := func(pool Pool, a *Account) int { return admitted(pool.Size(), func() bool { return b.Hold(pool, a) }) }
	for _, pool := range []Pool{Records, Parked, Delayed, Gathered} {
		first, second := hold(pool, b.from), hold(pool, new(Account))
		if first != pool.Size()/2 || second != pool.Size()/4 {
			t.Errorf("of %d places, two neighbours get %d and %d", pool.Size(), first, second)
		}
	}
	if got := hold(Trials, b.from); got != Records.Size()/8 {
		t.Errorf("trials get %d of the places that records have left", got)
	}
	if b.Release(Trials, b.from); hold(Trials, b.from) != 1 {
		t.Error("a place that was released is not free")
	}
}
