package daemon

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"castor/internal/base/mono"
	"castor/internal/operator/store"
	"castor/internal/ratelimit"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/trust/revocation"
	"castor/internal/wire"
)

// datePeriod is how often the core is told the date, which may jump when the clock is set.
const datePeriod = time.Minute

// memory is what the core has learnt and a restart must not lose.
type memory struct {
	// changed tells that the core has learnt something.
	changed chan struct{}

	// stamp is the one on disk. Only remember uses it.
	stamp wire.Seq
	// answered is set while the listener has answered a handshake that is not on disk.
	answered       atomic.Bool
	answeredWrites ratelimit.Bucket

	mu sync.Mutex
	// revocations are those on disk.
	revocations []identity.Revocation
	pins        []directory.Pin
	pinWrites   ratelimit.Bucket
}

// nudge never blocks. Several in a row count as one.
func nudge(signal chan<- struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

// recall gives the core what was stored, before the loop runs.
func (d *daemon) recall() error {
	d.node.SetDate(d.started, identity.DayOf(time.Now()))
	d.recallStamp()
	d.recallGrants()
	list, err := store.LoadRevocations(d.Layout)
	if err != nil {
		return err
	}
	for _, r := range list {
		if err := d.node.RestoreRevocation(d.started, r); err != nil {
			d.log.Warn("stored revocation ignored", "id", r.ID(), "error", err)
		}
	}
	d.memory.revocations = d.node.Revocations()
	d.following.revocations.Store(revocation.Digest(d.memory.revocations))
	return nil
}

// remember writes to disk at the start, and when there is something new, until ctx ends.
func (d *daemon) remember(ctx context.Context) {
	date := time.NewTicker(datePeriod)
	defer date.Stop()
	for last := false; !last; {
		select {
		case <-ctx.Done():
		case <-d.memory.changed:
		case today := <-date.C:
			d.loop.do(func(now mono.Time) {
				d.node.SetDate(now, identity.DayOf(today))
				d.node.RaiseStamp(now, stampOf(today))
			})
		}
		last = ctx.Err() != nil
		if err := d.saveState(); err != nil && !errors.Is(err, errStopping) {
			d.log.Error("order not stored, so a restart would forget it", "error", err)
		}
		if err := d.savePins(last); err != nil && !errors.Is(err, errStopping) {
			d.log.Error("known nodes not stored", "error", err)
		}
		if err := d.saveStamp(); err != nil && !errors.Is(err, errStopping) {
			d.log.Error("stamp not stored, so after a restart without a clock others may take this node's packets for replays", "error", err)
		}
		if err := d.saveAnswered(last); err != nil && !errors.Is(err, errStopping) {
			d.log.Error("answered handshakes not stored, so after a restart a recording of one may be answered", "error", err)
		}
		if err := d.saveRevocations(); err != nil && !errors.Is(err, errStopping) {
			d.log.Error("revocations not stored, so a restart would forget them", "error", err)
		}
	}
}

func (d *daemon) saveRevocations() error {
	d.memory.mu.Lock()
	defer d.memory.mu.Unlock()
	list, err := ask(context.Background(), d.loop, func(mono.Time) []identity.Revocation { return d.node.Revocations() })
	if err != nil || slices.Equal(list, d.memory.revocations) {
		return err
	}
	if err := store.WriteRevocations(d.Layout.Revocations(), list); err != nil {
		return err
	}
	for _, r := range list[min(len(d.memory.revocations), len(list)):] {
		d.log.Info("key revoked", "id", r.ID(), "own", r.ID() == d.credentials.Certificate.ID)
	}
	d.memory.revocations = list
	d.following.revocations.Store(revocation.Digest(list))
	return nil
}

// Revoke implements control.Manager. The loop verifies one at a time, so that
// packets move in between.
func (d *daemon) Revoke(ctx context.Context, list []identity.Revocation) error {
	for _, r := range list {
		refusal, err := ask(ctx, d.loop, func(now mono.Time) error { return d.node.Revoke(now, r) })
		if err = errors.Join(err, refusal); err != nil {
			return err
		}
	}
	return d.saveRevocations()
}
