package daemon

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/names"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/ratelimit"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/tun"
)

// A pin is the first key that was seen with a name or an address. pinGap spaces the
// writes of pins, which keeps a member that mints identities from wearing out the flash.
const pinGap = time.Minute

// serveNames starts, moves or stops the DNS responder. Routing goes on without one.
func (d *daemon) serveNames(settings config.DNS) {
	if d.stopNames != nil {
		d.stopNames()
	}
	if d.stopNames = nil; settings.Off {
		return
	}
	own := d.credentials.Certificate.IPv4
	zone := names.Zone{Networks: []netip.Prefix{own.Masked(), d.credentials.Mesh.Prefix()}, Resolve: d.resolve}
	ctx, cancel := context.WithCancel(context.Background())
	var servers sync.WaitGroup
	d.stopNames = func() { cancel(); servers.Wait() }
	// systemd-resolved asks through the device, and so can't use the loopback address.
	for _, addr := range []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), own.Addr()} {
		servers.Go(func() {
			if err := zone.Serve(ctx, netip.AddrPortFrom(addr, settings.Port())); err != nil {
				d.log.Warn("names not served", "error", err, "remedy", "choose another port under [dns]")
			}
		})
	}
	// A daemon with a directory of its own is not the system's, and leaves its resolver alone.
	if d.Layout.Dir == "" && names.ResolvedRuns() {
		servers.Go(func() {
			if err := zone.Register(ctx, "resolvectl", tun.Name, netip.AddrPortFrom(own.Addr(), settings.Port())); err != nil && ctx.Err() == nil {
				d.log.Warn("names not registered with systemd-resolved", "error", err, "remedy", "install polkit, and restart castord")
			}
		})
	}
}

// resolve finds the certificate for a name or an address. It leaves out a name or
// address in it that another key was seen with first.
func (d *daemon) resolve(ctx context.Context, target string) *identity.Certificate {
	found := make(chan *identity.Certificate, 1)
	d.loop.do(func(now mono.Time) {
		d.node.Resolve(now, target, func(c *identity.Certificate) { found <- d.node.Undisputed(c) })
	})
	select {
	case c := <-found:
		return c
	case <-ctx.Done():
		return nil
	}
}

// Nodes implements control.Manager.
func (d *daemon) Nodes(ctx context.Context) ([]control.Node, error) {
	found := make(chan []control.Node, 1)
	refusal, err := ask(ctx, d.loop, func(now mono.Time) error {
		return d.node.Nodes(now, func(all []*identity.Certificate) {
			found <- convert(all, func(c *identity.Certificate) control.Node {
				return control.Node{Member: control.MemberOf(c), Disputed: d.node.Undisputed(c) != c}
			})
		})
	})
	if err = errors.Join(err, refusal); err != nil {
		return nil, err
	}
	select {
	case all := <-found:
		return all, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Accept implements control.Manager.
func (d *daemon) Accept(ctx context.Context, target string) error {
	refusal, err := ask(ctx, d.loop, func(mono.Time) error {
		former, err := d.node.Accept(target)
		if err == nil {
			d.log.Info("key forgotten", "claim", target, "id", former)
		}
		return err
	})
	if err = errors.Join(err, refusal); err != nil {
		return err
	}
	return d.savePins(true)
}

// savePins writes if the pins have changed. Past a few writes, those that are not
// urgent wait for a later call.
func (d *daemon) savePins(urgent bool) error {
	m := &d.memory
	m.mu.Lock()
	defer m.mu.Unlock()
	pins, err := ask(context.Background(), d.loop, func(mono.Time) []directory.Pin { return d.node.Pins() })
	const burst, onlyOwn = 8, 2
	if err != nil || len(pins) <= onlyOwn && m.pins == nil || slices.Equal(pins, m.pins) ||
		!urgent && !m.pinWrites.Take(bootTime(), ratelimit.Rate{Every: pinGap, Burst: burst}, 1) {
		return err
	}
	if err = store.SavePins(d.Layout, d.credentials.Mesh, pins); err == nil {
		m.pins = pins
	}
	return err
}
