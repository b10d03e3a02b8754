package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/vishvananda/netlink"

	"castor/internal/base/mono"
	"castor/internal/host/inspect"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
	"castor/internal/node"
	"castor/internal/operator/config"
	"castor/internal/tun"
)

const (
	// passGap is the least time between two passes, as members and other programs can cause changes at will.
	// After a slow pass, as on a host with very many routes, the pause is restFactor times as long as that.
	passGap    = 250 * time.Millisecond
	restFactor = 4
	maxRest    = time.Second
	// glancePeriod is how often what changes without a notice is looked at.
	glancePeriod = time.Second
	// idlePassPeriod is how often there is a pass without a reason.
	idlePassPeriod = time.Minute
)

// wantedState is all that castord needs of the kernel. A feature that needs more adds it here.
func (d *daemon) wantedState(settings *config.Config) (wanted reconcile.State) {
	d.wantDevice(&wanted, settings)
	d.wantSubnets(&wanted, settings)
	d.wantClients(&wanted, settings)
	return wanted
}

func (d *daemon) wantDevice(wanted *reconcile.State, settings *config.Config) {
	wanted.Links = append(wanted.Links, reconcile.Link{Name: tun.Name, MTU: node.MTU, Create: func() error { return d.replaceDevice(!settings.PlainTUN) }})
	for _, own := range d.ownAddresses() {
		wanted.Addresses = append(wanted.Addresses, reconcile.Address{Device: tun.Name, Prefix: own})
	}
}

// ownAddresses have the lengths of the mesh's networks. An operator who has turned IPv6 off is not overruled.
func (d *daemon) ownAddresses() []netip.Prefix {
	certificate := d.credentials.Certificate
	if inspect.IPv6Off() {
		return []netip.Prefix{certificate.IPv4}
	}
	return []netip.Prefix{certificate.IPv4, netip.PrefixFrom(certificate.IPv6, d.credentials.Mesh.Prefix().Bits())}
}

// replaceDevice also lets go of a device that was moved to another namespace, which removes it there.
func (d *daemon) replaceDevice(offloads bool) error {
	device, err := tun.Open(offloads)
	if err != nil {
		return err
	}
	d.loop.do(func(mono.Time) { device = d.loop.swapDevice(device) })
	d.relay.deaf = true
	return device.Close()
}

// setUpDevice undoes what an earlier run has left, and gives the device its addresses.
func (d *daemon) setUpDevice(settings *config.Config) (err error) {
	if found, err := reconcile.Recover(d.Layout.Journal()); err != nil {
		d.log.Error("forwarding not undone", "error", err)
	} else if found {
		d.log.Info("forwarding of an earlier run undone")
	}
	d.host = reconcile.New(d.Layout.Journal(), d.log)
	var wanted reconcile.State
	d.wantDevice(&wanted, settings)
	if err := patiently(netlink.ErrDumpInterrupted, func() error { _, err := d.host.Reconcile(time.Now(), wanted); return err }); err != nil {
		return err
	}
	if problems := d.host.Problems(); len(problems) > 0 {
		return fmt.Errorf("%s: %s", problems[0].Text, problems[0].Remedy)
	}
	d.publishHost(nil)
	return nil
}

// keepHost is the one loop that holds the host to wantedState. When ctx ends it undoes its changes.
func (d *daemon) keepHost(ctx context.Context) {
	var watcher sync.WaitGroup
	defer watcher.Wait()
	watcher.Go(func() { reconcile.Watch(ctx, func() { nudge(d.routing.changed) }) })
	repeatPass(ctx, d.routing.changed, func() bool { return d.host.Settled(time.Now()) && d.names.registration.Settled(time.Now()) }, func() {
		switch err := d.alignHost(ctx); {
		case errors.Is(err, netlink.ErrDumpInterrupted):
			nudge(d.routing.changed)
		case ctx.Err() == nil && !errors.Is(err, errStopping):
			d.publishHost(err)
		}
	})
	d.routing.stopUplinks()
	d.names.registration.Wait()
	if err := d.host.Close(); err != nil {
		d.log.Error("forwarding not undone", "error", err)
	}
}

// repeatPass calls pass after each change, when things are not settled, and else rarely.
func repeatPass(ctx context.Context, changed <-chan struct{}, settled func() bool, pass func()) {
	glance := time.NewTicker(glancePeriod)
	defer glance.Stop()
	for ctx.Err() == nil {
		began := time.Now()
		pass()
		select {
		case <-ctx.Done():
		case <-time.After(min(max(restFactor*time.Since(began), passGap), maxRest)):
		}
		for due := false; !due; {
			select {
			case <-ctx.Done():
				return
			case <-changed:
				due = true
			case <-glance.C:
				due = !settled() || time.Since(began) >= idlePassPeriod
			}
		}
	}
}

func (d *daemon) alignHost(ctx context.Context) error {
	settings := d.routing.settings.Load()
	defer d.publishShield(settings.Clients)
	kernel, err := d.host.Reconcile(time.Now(), d.wantedState(settings))
	if err != nil {
		return err
	}
	// The subnets follow from the kernel's state, and what is wanted of the kernel follows from them.
	changed, err := d.alignSubnets(ctx, kernel, settings)
	if err == nil && changed {
		kernel, err = d.host.Reconcile(time.Now(), d.wantedState(settings))
	}
	if err == nil {
		d.alignUnderlay(kernel, settings.UDP)
	}
	if device := kernel.Link(tun.Name); err == nil && device != nil {
		d.relay.followDevice()
		d.registerNames(ctx, device.Index, settings.DNS)
	}
	return err
}

// hostView is a copy of what belongs to keepHost, as of its last pass.
type hostView struct {
	unmended problem.List
	paths    inspect.Paths
	// withdrawn says why each of this node's subnets is not served.
	withdrawn map[netip.Prefix]withdrawal
}

func (d *daemon) publishHost(failure error) {
	v := &hostView{
		unmended: d.host.Problems(), withdrawn: d.routing.withdrawn,
		paths: inspect.Paths{Own: d.ownAddresses(), Accepted: d.routing.accepted, Served: d.routing.served},
	}
	if failure != nil {
		v.unmended.Fail(problem.Routes, "castord can't read the kernel's state: "+failure.Error(), "see what dmesg says; castord keeps trying")
	}
	d.hostView.Store(v)
}
