package daemon

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync/atomic"

	"castor/internal/base/mono"
	"castor/internal/host/lan"
	"castor/internal/host/problem"
	"castor/internal/host/radio"
	"castor/internal/host/reconcile"
	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/resolve/hosts"
)

// lanPorts is the loop's part in serving plain hosts.
type lanPorts struct {
	// server is nil unless the config names an interface for them.
	server *lan.Server
	// ports are in the order of the poller's descriptors, after the mesh's.
	ports []*lanPort
}

type lanPort struct {
	*lan.Port
	socket *lan.Socket
	// fromHost is a closure made once.
	fromHost func(lan.Header, []byte)
	// elected says whether the port serves. steered is what its bridge was told, and belongs to Run's goroutine.
	elected atomic.Bool
	steered bool
}

func (l *loop) readLANs() {
	for i, p := range l.lans.ports {
		if l.poller.events(1+len(l.ports)+i) != 0 {
			p.socket.Receive(radio.BatchSize, p.fromHost)
		}
	}
}

func (l *loop) advanceLANs(now mono.Time) mono.Time {
	if l.lans.server == nil {
		return mono.Never
	}
	return l.lans.server.Advance(now)
}

// clientIface is an interface on which plain hosts are to be served. It belongs to Run's goroutine.
type clientIface struct {
	config.Clients
	link radio.Link
	// port is nil while the interface is not in use, and state then says why, with any trouble and its remedy.
	port            *lanPort
	state           control.InterfaceState
	trouble, remedy string
}

// checkClients refuses a config that setClients could not apply.
func (d *daemon) checkClients(wanted []config.Clients) error {
	if len(wanted) > 0 && !d.following.stored.Load().Certificate.MayServeHosts() {
		return fmt.Errorf("%w, or remove [[clients]] from %s", hosts.ErrNoGrant, d.Layout.Config)
	}
	return nil
}

// setClients leaves an interface that stays, and its hosts, undisturbed.
func (d *daemon) setClients(wanted []config.Clients) {
	former := d.clients
	d.clients = nil
	for _, entry := range wanted {
		c := &clientIface{Clients: entry}
		if i := slices.IndexFunc(former, func(old *clientIface) bool { return old.Clients == entry }); i >= 0 {
			c = former[i]
			former = slices.Delete(former, i, i+1)
		}
		d.clients = append(d.clients, c)
	}
	for _, c := range former {
		d.closeClients(c)
	}
	d.loop.do(func(now mono.Time) {
		if lans := &d.loop.lans; len(wanted) > 0 && lans.server == nil {
			lans.server, _ = lan.NewServer(now, d.node) // checkClients has seen the grant
			lans.server.Withhold = d.loop.hub.Intercept
		} else if len(wanted) == 0 && lans.server != nil {
			lans.server.Close(now)
			lans.server = nil
		}
	})
}

func (d *daemon) closeClients(c *clientIface) {
	p := c.port
	if p == nil {
		return
	}
	d.loop.do(func(now mono.Time) {
		lans := &d.loop.lans
		lans.server.RemovePort(now, p.Port)
		lans.ports = slices.DeleteFunc(lans.ports, func(other *lanPort) bool { return other == p })
		d.loop.watchDescriptors()
	})
	d.steerBridge(c, false)
	c.port, _ = nil, p.socket.Close()
}

func (d *daemon) steerBridge(c *clientIface, here bool) {
	c.port.steered = here
	if err := lan.SteerBridge(c.link.Index, d.node.Hosts().Plan.RouterMAC, here); err != nil {
		d.log.Warn("the bridge was not told where the router is", "interface", c.Name, "error", err)
	}
}

// followClients brings an interface into use or out of it. It fails if another try might help.
func (d *daemon) followClients(c *clientIface) error {
	link, err := radio.Lookup(c.Name)
	// In an open cell any stranger would be served, and as a station this node would disturb another's network.
	usable := link.Usable() && (!link.WiFi || wifi.IsAccessPoint(c.Name))
	shielded, tried := d.shielded.Load().covers(c.Name)
	if link.Index != c.link.Index || link.MAC != c.link.MAC || !usable || link.Master != 0 || !shielded {
		d.closeClients(c)
	}
	before := c.state
	c.link, c.state, c.trouble, c.remedy = link, control.StateError, "", ""
	switch {
	case errors.Is(err, radio.ErrMissing):
		c.state, c.trouble, c.remedy, err = control.StateMissing, err.Error(), "plug it in, or correct its name under [[clients]]", nil
	case errors.Is(err, radio.ErrNotEthernet):
		c.trouble, c.remedy, err = err.Error(), "correct its name under [[clients]]", nil
	case err != nil:
	case link.Master != 0:
		c.trouble, c.remedy = "it is part of a bridge or a bond", "name that under [[clients]] instead"
	case !usable && link.WiFi:
		c.state, c.trouble, c.remedy = control.StateDown, "no access point runs on it", fmt.Sprintf(`see "systemctl status hostapd@%s", or set one up with "castord init --ap-name"`, c.Name)
	case !usable || !tried: // nothing is plugged in, or the shield is about to come, which is no fault
		c.state = control.StateDown
	case !shielded:
		c.trouble = "castord's nftables table is not in place, so any host there can pose as a node to this machine's kernel"
		c.remedy = "load nf_tables (on a gateway with NAT), or see the finding about nftables; until then, unplug that LAN or stop its access point"
	default:
		if err = d.openClients(c); err == nil {
			c.state = control.StateUp
		}
	}
	if p := c.port; p != nil && p.elected.Load() != p.steered {
		d.steerBridge(c, !p.steered)
	}
	if err != nil {
		c.trouble, c.remedy = err.Error(), "give castord CAP_NET_RAW and CAP_NET_ADMIN; it keeps trying"
	}
	if c.state != before {
		d.log.Info("interface for clients", "interface", c.Name, "state", c.state)
	}
	return err
}

func (d *daemon) openClients(c *clientIface) error {
	if c.port != nil {
		return nil
	}
	socket, err := lan.Open(c.link.Index)
	if err != nil {
		return err
	}
	l, p := d.loop, &lanPort{socket: socket}
	p.fromHost = func(h lan.Header, payload []byte) { l.lans.server.Handle(l.now, p.Port, h, payload) }
	link := lan.Link{MAC: c.link.MAC, Isolated: c.Isolated, AccessPoint: c.link.WiFi, Send: socket.Send, Elected: func(serving bool) {
		p.elected.Store(serving)
		nudge(d.elections)
	}}
	l.do(func(now mono.Time) {
		p.Port = l.lans.server.AddPort(now, link, rand.Uint64())
		l.lans.ports = append(l.lans.ports, p)
		l.watchDescriptors()
	})
	c.port = p
	d.steerBridge(c, false) // a run that has crashed may have left its word
	return nil
}

func (d *daemon) wantClients(wanted *reconcile.State, settings *config.Config) {
	shield := lan.Shield{Networks: d.networks(), RouterMAC: d.node.Hosts().Plan.RouterMAC} // the plan never changes
	for _, entry := range settings.Clients {
		shield.Interfaces = append(shield.Interfaces, entry.Name)
		// hostapd brings a radio up itself, and must take it down to change its mode.
		if link, err := radio.Lookup(entry.Name); err == nil && !link.WiFi {
			wanted.Links = append(wanted.Links, reconcile.Link{Name: entry.Name})
		}
	}
	for _, served := range d.routing.served {
		shield.Exits = append(shield.Exits, served.Device)
	}
	shield.AddTo(wanted)
}

// shielding says whether the shield is in place, for each interface that keepHost has tried it on.
type shielding map[string]bool

func (s *shielding) covers(name string) (shielded, tried bool) {
	if s != nil {
		shielded, tried = (*s)[name]
	}
	return shielded, tried
}

// publishShield follows each of keepHost's passes, so that hosts are served only behind the shield.
func (d *daemon) publishShield(clients []config.Clients) {
	now := shielding{}
	for _, entry := range clients {
		now[entry.Name] = d.host.ChainsInPlace()
	}
	if before := d.shielded.Swap(&now); before == nil && len(now) > 0 || before != nil && !maps.Equal(*before, now) {
		nudge(d.elections)
	}
}

func (d *daemon) networks() []netip.Prefix {
	return []netip.Prefix{d.credentials.Certificate.IPv4.Masked(), d.credentials.Mesh.Prefix()}
}

// describeClients takes copies of the interfaces, and adds what the loop knows of them.
func (d *daemon) describeClients(ctx context.Context, clients []clientIface) (all []control.Clients, problems problem.List, err error) {
	if len(clients) == 0 {
		return nil, nil, nil
	}
	for _, c := range clients {
		if c.trouble != "" {
			problems.Fail(problem.Clients, fmt.Sprintf("no hosts are served on %s: %s", c.Name, c.trouble), c.remedy)
		}
	}
	all, err = ask(ctx, d.loop, func(mono.Time) []control.Clients {
		return convert(clients, func(c clientIface) control.Clients {
			entry := control.Clients{Interface: c.Name, State: c.state}
			if p := c.port; slices.Contains(d.loop.lans.ports, p) {
				if entry.Hosts, entry.Refused, entry.Lost = d.loop.lans.server.Hosts(p.Port), p.Refused, p.socket.Lost; !p.Serving() {
					entry.State = control.StateStandby
				}
			}
			return entry
		})
	})
	return all, problems, err
}

func describeHost(h hosts.Status) control.Host {
	host := control.Host{Name: h.Name, Addresses: h.Addresses, Node: h.Server.Name, NodeID: h.Server.ID.String(), LastHeardSeconds: seconds(h.Idle)}
	if h.MAC != [6]byte{} {
		host.MAC = h.MAC.String()
	}
	return host
}
