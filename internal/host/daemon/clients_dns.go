package daemon

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/lan"
	"castor/internal/host/names"
	"castor/internal/host/problem"
	"castor/internal/operator/config"
	"castor/internal/tun"
	"castor/internal/wire"
)

// relaying is the name server of this node's plain hosts and, at a gateway, of other nodes'.
type relaying struct {
	// stop is nil while it does not run, and belongs to Run's goroutine.
	stop     func()
	unserved atomic.Pointer[error]
	// serverless says that this gateway knew nobody to pass its latest query to.
	serverless atomic.Bool
	// deaf says that castor0 has been made anew, and belongs to keepHost. rebind then asks Run's goroutine for new sockets.
	deaf   bool
	rebind chan struct{}
}

// followDevice is called once castor0 has its addresses, which the sockets need.
func (r *relaying) followDevice() {
	if r.deaf {
		r.deaf = false
		nudge(r.rebind)
	}
}

func (r *relaying) problems() (all problem.List) {
	if err := r.unserved.Load(); err != nil {
		all.Fail(problem.Clients, fmt.Sprintf("plain hosts get no DNS from this node: %v", *err), fmt.Sprintf("stop the program that has port %d", lan.DNSPort))
	}
	if r.serverless.Load() {
		all.Warn(problem.Clients, "this gateway has no name server for the queries of plain hosts", "name one in /etc/resolv.conf, or in name_servers under [gateway]")
	}
	return all
}

func (d *daemon) wantsRelay(settings config.Config) bool {
	isDefault := func(subnet netip.Prefix) bool { return subnet.Bits() == 0 }
	return len(settings.Clients) > 0 || !settings.DNS.Off && slices.ContainsFunc(d.credentials.Certificate.Subnets, isDefault)
}

func (d *daemon) relayNames(wanted bool) {
	r := &d.relay
	r.serverless.Store(false) // the next query tells
	if !wanted && r.stop != nil {
		r.stop()
		r.stop = nil
		r.unserved.Store(nil)
	}
	if !wanted || r.stop != nil {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	var servers sync.WaitGroup
	r.stop = func() { cancel(); servers.Wait() }
	relay, own := &names.Relay{Device: tun.Name, Asker: d.asker, Zone: d.zoneFor, Upstream: d.upstream}, d.credentials.Certificate
	// A node may have IPv6 turned off, and hosts then use the other address.
	for addr, unserved := range map[netip.Addr]*atomic.Pointer[error]{own.IPv4.Addr(): &r.unserved, own.IPv6: {}} {
		servers.Go(func() {
			for ctx.Err() == nil {
				if err := relay.Serve(ctx, netip.AddrPortFrom(addr, lan.DNSPort), func() { unserved.Store(nil) }); err != nil {
					unserved.Store(&err)
				}
				select {
				case <-ctx.Done():
				case <-time.After(retryDelay):
				}
			}
		})
	}
}

// asker turns other nodes' hosts away. They have their own node to ask, and could else fill a gateway's quota.
func (d *daemon) asker(ctx context.Context, addr netip.Addr) (names.Asker, bool) {
	asker, _ := ask(ctx, d.loop, func(mono.Time) names.Asker {
		switch h := d.node.Hosts().Holder(wire.Target{Addr: addr}); {
		case h == nil:
			return names.Asker{Member: addr}
		case h.Local():
			return names.Asker{Host: h.MAC()}
		}
		return names.Asker{}
	})
	return asker, asker != names.Asker{}
}

// upstream gives a gateway its own name servers, and a node's hosts the gateway. So a query crosses the mesh at most once.
func (d *daemon) upstream(ctx context.Context, asker netip.Addr) []netip.AddrPort {
	own := d.credentials.Certificate.IPv4.Addr()
	gateway, _ := ask(ctx, d.loop, func(now mono.Time) netip.Addr {
		if gateway := d.node.Gateway(now); gateway == own || d.node.Hosts().Holder(wire.Target{Addr: asker}).Local() {
			return gateway
		}
		return netip.Addr{}
	})
	switch servers := d.routing.settings.Load().Gateway.NameServers; {
	case !gateway.IsValid():
		return nil
	case gateway != own:
		return []netip.AddrPort{netip.AddrPortFrom(gateway, lan.DNSPort)}
	case len(servers) > 0:
		return convert(servers, func(addr netip.Addr) netip.AddrPort { return netip.AddrPortFrom(addr, 53) })
	}
	text, _ := os.ReadFile("/etc/resolv.conf") // each time, since it changes with the uplink
	servers := names.ServersIn(string(text))
	d.relay.serverless.Store(len(servers) == 0)
	return servers
}
