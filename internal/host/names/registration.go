package names

import (
	"context"
	"log/slog"
	"net/netip"
	"os"
	"sync"
	"time"
)

const (
	// checkGap is the least time between two runs of resolvectl. After failures it doubles, up to maxCheckGap.
	checkGap    = time.Second
	maxCheckGap = 30 * time.Second
)

// Target is where systemd-resolved is to send the zone's queries. The zero value is nowhere.
type Target struct {
	Device string
	// Index tells a device from its successor, as resolved forgets one that goes.
	Index  int
	Server netip.AddrPort
}

// Registration keeps a zone registered with systemd-resolved. No method but Wait blocks, as resolvectl may take seconds.
type Registration struct {
	Zone     Zone
	Resolver Resolver
	Log      *slog.Logger

	running sync.WaitGroup
	mu      sync.Mutex
	busy    bool
	// registered is what resolved was last found to have, when its files were as in seen.
	wanted, registered Target
	seen               stamp
	failure            error
	gap                time.Duration
	notBefore          time.Time
}

// stamp changes when resolved starts, and when anybody changes its settings for an interface.
type stamp [2]int64

func (r Resolver) stamp() (s stamp) {
	for i, name := range []string{resolvedSocket, resolvedLinks} {
		if info, err := os.Stat(r.RunDir + name); err == nil {
			s[i] = info.ModTime().UnixNano()
		}
	}
	return s
}

// Settled reports whether Align has nothing to do now. It only looks at the times of two files.
func (r *Registration) Settled(now time.Time) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.settled(now)
}

func (r *Registration) settled(now time.Time) bool {
	return r.busy || now.Before(r.notBefore) ||
		r.failure == nil && r.wanted == r.registered && (r.wanted == Target{} || r.Resolver.stamp() == r.seen)
}

// Align starts to compare resolved's settings with the target, if they may differ, and to mend them.
func (r *Registration) Align(ctx context.Context, now time.Time, target Target) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.wanted = target; r.settled(now) {
		return
	}
	r.busy = true
	registered := r.registered
	r.running.Go(func() {
		// Registering changes the stamp, so a check follows, and nothing that happened meanwhile is missed.
		seen := r.Resolver.stamp()
		err := r.align(ctx, registered, target)
		r.mu.Lock()
		defer r.mu.Unlock()
		if err != nil && r.failure == nil && ctx.Err() == nil {
			r.Log.Warn("names not registered with systemd-resolved", "error", err, "remedy", RegistrationRemedy)
		}
		if r.gap = min(max(2*r.gap, checkGap), maxCheckGap); err == nil {
			r.registered, r.seen, r.gap = target, seen, checkGap
		}
		r.busy, r.failure, r.notBefore = false, err, now.Add(r.gap)
	})
}

func (r *Registration) align(ctx context.Context, registered, target Target) error {
	switch {
	case !r.Resolver.Runs():
		return nil
	case target == Target{} && registered == Target{}:
		return nil
	case target == Target{}:
		_, err := r.Resolver.run(ctx, "revert", registered.Device)
		return err
	case target == registered:
		if has, err := r.Resolver.has(ctx, r.Zone, target); has || err != nil {
			return err
		}
		r.Log.Warn("host mended", "what", "the names' registration with systemd-resolved", "found", "was gone")
	}
	return r.Resolver.register(ctx, r.Zone, target)
}

// Failure returns why the last try failed, or nil.
func (r *Registration) Failure() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.failure
}

// Wait returns when no resolvectl runs.
func (r *Registration) Wait() { r.running.Wait() }
