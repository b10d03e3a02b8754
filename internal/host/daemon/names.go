package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/names"
	"castor/internal/host/problem"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/ratelimit"
	"castor/internal/resolve"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/tun"
)

// A pin is the first key that was seen with a name or an address. pinGap spaces the
// writes of pins, which keeps a member that mints identities from wearing out the flash.
const pinGap = time.Minute

const portRemedy = "stop the program that has the port, or choose another under [dns]"

// naming is the DNS responder's standing with the host.
type naming struct {
	registration names.Registration
	// registers is set if the host's resolver is this daemon's to change.
	registers bool
	// unserved has the error of each address that could not be bound.
	unserved [2]atomic.Pointer[error]
}

func (n *naming) problems() (all problem.List) {
	for i := range n.unserved {
		if err := n.unserved[i].Load(); err != nil {
			all.Warn(problem.Names, fmt.Sprintf("names under .%s are not served: %v", names.Domain, *err), portRemedy)
			break
		}
	}
	if err := n.registration.Failure(); err != nil {
		all.Warn(problem.Names, fmt.Sprintf("systemd-resolved does not know of .%s: %v", names.Domain, err), names.RegistrationRemedy)
	}
	return all
}

func (d *daemon) zone() names.Zone { return d.zoneFor(netip.Addr{}) }

// zoneFor charges any search to the plain host with an address, or without one to this node.
func (d *daemon) zoneFor(asker netip.Addr) names.Zone {
	zone := names.Zone{Networks: d.networks(), Resolve: func(ctx context.Context, target string) resolve.Identity { return d.identify(ctx, asker, target) }}
	if asker.IsValid() {
		zone.Page = d.pageAddresses()
	}
	return zone
}

func (d *daemon) prepareNames() {
	n := &d.names
	n.registration.Zone, n.registration.Log = d.zone(), d.log
	n.registration.Resolver, n.registers = names.SystemResolver()
	// A daemon with a directory of its own is not the system's, and leaves its resolver alone.
	n.registers = n.registers && d.Layout.Dir == ""
}

// registerNames is a step of keepHost's pass.
func (d *daemon) registerNames(ctx context.Context, deviceIndex int, settings config.DNS) {
	var target names.Target
	if d.names.registers && !settings.Off {
		target = names.Target{Device: tun.Name, Index: deviceIndex, Server: netip.AddrPortFrom(d.credentials.Certificate.IPv4.Addr(), settings.Port())}
	}
	d.names.registration.Align(ctx, time.Now(), target)
}

// serveNames starts, moves or stops the DNS responder. Routing goes on without one.
func (d *daemon) serveNames(settings config.DNS) {
	if d.stopNames != nil {
		d.stopNames()
	}
	if d.stopNames = nil; settings.Off {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	var servers sync.WaitGroup
	d.stopNames = func() { cancel(); servers.Wait() }
	// systemd-resolved asks through the device, and so can't use the loopback address.
	for i, addr := range []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), d.credentials.Certificate.IPv4.Addr()} {
		servers.Go(func() { d.keepServing(ctx, netip.AddrPortFrom(addr, settings.Port()), &d.names.unserved[i]) })
	}
}

// keepServing waits for a port that another program has.
func (d *daemon) keepServing(ctx context.Context, address netip.AddrPort, unserved *atomic.Pointer[error]) {
	defer unserved.Store(nil)
	for ctx.Err() == nil {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(address))
		if err == nil {
			unserved.Store(nil)
			d.zone().Serve(ctx, conn)
			return
		}
		if unserved.Swap(&err) == nil {
			d.log.Warn("names not served", "error", err, "remedy", portRemedy)
		}
		select {
		case <-ctx.Done():
		case <-time.After(retryDelay):
		}
	}
}

func (d *daemon) identify(ctx context.Context, asker netip.Addr, target string) resolve.Identity {
	found := make(chan resolve.Identity, 1)
	d.loop.do(func(now mono.Time) {
		d.node.Identify(now, asker, target, func(who resolve.Identity) { found <- who })
	})
	select {
	case who := <-found:
		return who
	case <-ctx.Done():
		return resolve.Identity{}
	}
}

// Nodes implements control.Manager.
func (d *daemon) Nodes(ctx context.Context) ([]control.Node, error) {
	return await(ctx, d.loop, func(now mono.Time, done func([]control.Node)) error {
		return d.node.Nodes(now, func(all []*identity.Certificate) {
			done(convert(all, func(c *identity.Certificate) control.Node {
				return control.Node{Member: control.MemberOf(c), Disputed: d.node.Undisputed(c) != c}
			}))
		})
	})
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
	if err = store.SavePins(d.Layout, d.following.stored.Load().Mesh, pins); err == nil {
		m.pins = pins
	}
	return err
}
