package daemon

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/reconcile"
	"castor/internal/host/udplink"
	"castor/internal/host/udpsock"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/ratelimit"
)

// lookupTimeout leaves the resolver time to try a second server.
const lookupTimeout = 12 * time.Second

// answeredWrites spares a flash card when dialers come and go all day.
var answeredWrites = ratelimit.Rate{Every: 10 * time.Minute, Burst: 16}

// udpHost is the host as the hub of the links over UDP sees it. It does what may be slow off the loop.
type udpHost struct {
	loop *loop
	// ctx ends the lookups.
	ctx     context.Context
	lookups sync.WaitGroup
}

// startUDP gives the loop a hub, before the loop runs. stop must come after the loop has ended.
func (d *daemon) startUDP(hardwareAES bool) (stop func()) {
	answered, err := store.LoadAnswered(d.Layout)
	if err != nil {
		d.log.Warn("answered handshakes forgotten, so a recording of one may be answered once more", "error", err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	host := &udpHost{loop: d.loop, ctx: ctx}
	d.loop.hub = udplink.NewHub(udplink.Config{
		Keyring: d.node.Keyring(), HardwareAES: hardwareAES, Core: d.node, Network: host, Log: d.log, Answered: answered,
		OnAnswer: func() { d.memory.answered.Store(true); nudge(d.memory.changed) },
	})
	return func() {
		cancel()
		host.lookups.Wait()
	}
}

func (d *daemon) setUDP(settings config.UDP) {
	var peers []udplink.Peer
	for _, peer := range settings.Peers {
		peers = append(peers, udplink.Peer{Address: peer.Address, Cost: peer.LinkCost()})
	}
	d.loop.do(func(now mono.Time) {
		d.loop.hub.Listen(now, settings.Listen.Port, settings.Listen.LinkCost())
		d.loop.hub.SetPeers(now, peers)
	})
}

func (d *daemon) alignUnderlay(kernel reconcile.Snapshot, settings config.UDP) {
	if settings.InUse() {
		underlay := udplink.UnderlayOf(kernel)
		d.loop.do(func(now mono.Time) { d.loop.hub.SetUnderlay(now, underlay) })
	}
}

// saveAnswered belongs to remember.
func (d *daemon) saveAnswered(last bool) error {
	if m := &d.memory; !m.answered.Load() || !last && !m.answeredWrites.Take(bootTime(), answeredWrites, 1) {
		return nil
	}
	answered, err := ask(context.Background(), d.loop, func(mono.Time) udplink.Answered {
		d.memory.answered.Store(false)
		return d.loop.hub.Answered()
	})
	if err != nil {
		return err
	}
	return store.SaveAnswered(d.Layout, answered)
}

// Open implements udplink.Network.
func (*udpHost) Open(port uint16, maxSize int, refused func(udpsock.Path, error)) (udplink.Socket, error) {
	socket, err := udpsock.Open(port, maxSize, refused)
	if err != nil {
		return nil, err
	}
	return socket, nil
}

// PathMTU implements udplink.Network.
func (*udpHost) PathMTU(path udpsock.Path) (int, error) { return udpsock.PathMTU(path) }

// SocketsChanged implements udplink.Network.
func (u *udpHost) SocketsChanged() { u.loop.watchDescriptors() }

// LookUp implements udplink.Network.
func (u *udpHost) LookUp(host string) {
	u.lookups.Go(func() {
		ctx, cancel := context.WithTimeout(u.ctx, lookupTimeout)
		defer cancel()
		addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		if cause, ok := errors.AsType[*net.DNSError](err); ok && !cause.IsNotFound {
			err = errNoDNS // its own text has a port that differs each time
		} else if ok {
			err = errNoSuchName
		}
		u.loop.do(func(now mono.Time) { u.loop.hub.Resolved(now, host, addresses, err) })
	})
}
