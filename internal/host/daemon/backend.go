package daemon

import (
	"context"
	"slices"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/host/udplink"
	"castor/internal/host/wifi"
	"castor/internal/node"
	"castor/internal/operator/control"
	"castor/internal/trust/order"
	"castor/internal/tun"
	"castor/internal/wire"
)

// view is a copy of what belongs to Run's goroutine, so that the status never
// waits for a slow driver or a reload.
type view struct {
	leaf       bool
	reloads    control.Reload
	interfaces []interfaceView
	clients    []clientIface
}

type interfaceView struct {
	control.Interface
	number wire.Port
	radio  radioState
	search channelSearch
}

// radioState is what the status and the core need of wifi.Keeper.
type radioState interface {
	State() wifi.State
	Signal(mac [6]byte) (dBm int, ok bool)
	Rate(mac [6]byte) (megabits float64)
	AverageSignal(mac [6]byte) (dBm int)
	Load() float64
	Channels() []int
}

func (d *daemon) publish() {
	v := &view{leaf: d.config.Leaf, reloads: d.reloads}
	for _, i := range d.interfaces {
		entry := control.Interface{Name: i.name, State: i.state, Problem: i.problem, MTU: i.link.MTU}
		if i.link.Index != 0 {
			entry.MAC = wire.MAC(i.link.MAC).String()
		}
		v.interfaces = append(v.interfaces, interfaceView{entry, i.number, i.keeper, i.search})
	}
	for _, c := range d.clients {
		v.clients = append(v.clients, *c)
	}
	d.view.Store(v)
}

// snapshot is a copy of what belongs to the loop.
type snapshot struct {
	node.Status
	now           mono.Time
	losses        losses
	reportsStatus map[wire.Port]bool
	tables        []fair.Usage
	udp           udplink.Status
	membership    order.State
	moveIn        time.Duration
}

// Status implements control.Backend. The loop only copies; the formatting
// happens on the caller's goroutine.
func (d *daemon) Status(ctx context.Context) (control.Status, error) {
	taken, err := ask(ctx, d.loop, func(now mono.Time) snapshot {
		reportsStatus := make(map[wire.Port]bool)
		for _, p := range d.loop.ports {
			d.loop.losses.collect(p.socket)
			reportsStatus[p.number] = p.socket.ReportsStatus()
		}
		membership, _ := d.node.Membership()
		_, moveIn := d.node.Moves(now)
		return snapshot{d.node.Status(now), now, d.loop.losses, reportsStatus, d.node.Usage(), d.loop.hub.Status(now), membership, moveIn}
	})
	if err != nil {
		return control.Status{}, err
	}
	taken.losses.hostOverrun, _ = tun.Overruns() // a device that is missing is among the problems
	v, host, own := d.view.Load(), d.hostView.Load(), d.credentials.Certificate
	status := v.describe(taken)
	status.Name, status.ID, status.IPv4, status.IPv6 = own.Name, own.ID.String(), own.IPv4.Addr(), own.IPv6
	status.Mesh, status.MeshName, status.Version = control.MeshName(taken.membership.Mesh), taken.membership.Mesh.Name, d.Version
	status.Order = describeOrder(taken.membership, taken.moveIn)
	status.UptimeSeconds, status.Resources = seconds(taken.now.Sub(d.started)), describeResources(taken.tables)
	status.Problems, status.RoutingProblem = d.findProblems(host, taken, v.interfaces), host.routingProblem()
	clients, unserved, err := d.describeClients(ctx, v.clients)
	if err != nil {
		return control.Status{}, err
	}
	status.Clients, status.Hosts = clients, convert(taken.Hosts, describeHost)
	status.Problems = ranked(slices.Concat(status.Problems, unserved, d.relay.problems(), d.web.problems(), d.orderProblems(taken.membership, v)))
	for i, s := range taken.Subnets {
		status.Routes[i].Reason = reasonFor(s, own, host.withdrawn)
	}
	return status, nil
}

// Ping implements control.Backend.
func (d *daemon) Ping(ctx context.Context, target string) (control.Pong, error) {
	done := make(chan node.ProbeResult, 1)
	d.loop.do(func(now mono.Time) { d.node.Probe(now, target, func(result node.ProbeResult) { done <- result }) })
	select {
	case result := <-done:
		pong := control.Pong{
			Name: result.Name, Address: result.Addr, FirstHop: result.FirstHop,
			RTTMillis: milliseconds(result.RTT), PathRTTMillis: milliseconds(result.PathRTT), Retransmissions: result.Retransmissions,
		}
		if result.Err != nil {
			pong.Error = result.Err.Error()
		}
		return pong, nil
	case <-ctx.Done():
		return control.Pong{}, ctx.Err()
	}
}
