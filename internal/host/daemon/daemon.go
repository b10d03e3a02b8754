// Package daemon joins the core to Linux.
//
// One goroutine, the loop, owns the core and moves every packet. A second, the
// caller of Run, does all that may be slow: it follows interfaces, reloads the
// config, and starts and stops the rest. A third, keepHost, holds the kernel's
// addresses, routes, settings and nftables to what the daemon needs.
package daemon

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"golang.org/x/sys/cpu"

	"castor/internal/base/mono"
	"castor/internal/host/radio"
	"castor/internal/host/reconcile"
	"castor/internal/node"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/tun"
)

// retryDelay is the pause before another try at an interface that failed.
const retryDelay = time.Second

// Options are what Run needs from the process around it.
type Options struct {
	Layout  store.Layout
	Version string
	Log     io.Writer
	// Journal says that Log leads to systemd's journal.
	Journal bool
	// Reload asks for the config to be read again.
	Reload <-chan os.Signal
	// UDP stands in for what the config says, also after a reload.
	UDP config.UDPFlags
}

type daemon struct {
	// These are fixed once the loop runs. Only the loop may call the node.
	Options
	log *slog.Logger
	// credentials are those of the start. A change of keys leaves their name and addresses as they are.
	credentials identity.Credentials
	started     mono.Time
	loop        *loop
	node        *node.Node

	// These belong to Run's goroutine.
	config     config.Config
	interfaces []*iface
	clients    []*clientIface
	metrics    *control.MetricsServer
	stopNames  func()
	reloads    control.Reload

	// host belongs to keepHost, once that runs.
	host *reconcile.Reconciler

	// elections gets a nudge when this node starts or stops serving a LAN, or has to.
	elections chan struct{}
	shielded  atomic.Pointer[shielding]

	routing   routing
	names     naming
	relay     relaying
	web       webServing
	memory    memory
	following following
	diagnosis diagnosis
	level     slog.LevelVar
	view      atomic.Pointer[view]
	hostView  atomic.Pointer[hostView]
}

// Run routes until ctx ends, and then removes all that it set up.
func Run(ctx context.Context, options Options) error {
	for {
		if err := (&daemon{Options: options}).run(ctx); !errors.Is(err, errRenumber) {
			return err
		}
	}
}

// errRenumber ends a run that has to be followed by another.
var errRenumber = errors.New("the node has learnt the mesh's addresses")

func (d *daemon) run(ctx context.Context) error {
	var flush func()
	d.log, flush = newLogger(d.Log, &d.level, d.Journal)
	defer flush()

	state, err := store.LoadState(d.Layout)
	if err != nil {
		return err
	}
	d.credentials = state.Credentials
	d.following.stored.Store(&state)
	settings, err := d.loadConfig()
	if err != nil {
		return err
	}
	d.level.Set(settings.LogLevel)
	for _, warning := range d.Layout.Warnings() {
		d.log.Warn("secret exposed", "problem", warning)
	}
	held, err := lock(d.Layout)
	if err != nil {
		return err
	}
	defer held.Close()
	device, err := openDevice(!settings.PlainTUN)
	if err != nil {
		return err
	}
	return d.route(ctx, device, settings)
}

// route runs the loop for as long as serve lasts.
func (d *daemon) route(ctx context.Context, device tun.Device, settings config.Config) (err error) {
	if d.loop, err = newLoop(device, d.log); err != nil {
		return errors.Join(err, device.Close())
	}
	defer func() {
		if d.loop.keeping.kept || d.loop.keeping.device == nil {
			err = errors.Join(err, tun.Park())
		}
		_ = d.loop.device.Close() // it may not be the first one
	}()
	defer d.loop.poller.close()
	d.started = bootTime()
	d.memory.changed, d.routing.changed, d.elections = make(chan struct{}, 1), make(chan struct{}, 1), make(chan struct{}, 1)
	d.relay.rebind, d.following.changed = make(chan struct{}, 1), make(chan struct{}, 1)
	if d.memory.pins, err = store.LoadPins(d.Layout, d.credentials.Mesh); err != nil {
		return err
	}
	hardwareAES := cpu.X86.HasAES && cpu.X86.HasPCLMULQDQ || cpu.ARM64.HasAES && cpu.ARM64.HasPMULL
	d.node, err = node.New(d.started, node.Config{
		Credentials:   d.credentials,
		Record:        d.following.stored.Load().Record,
		Policy:        node.DefaultPolicy(),
		Random:        rand.Reader,
		HardwareAES:   hardwareAES,
		Leaf:          settings.Leaf,
		Driver:        d.driver(),
		Shell:         d.shell(),
		KeepFirstKeys: true,
		FirstKeys:     d.memory.pins,
		Changed:       func() { nudge(d.memory.changed); nudge(d.routing.changed) },
		Tracer:        stepLogger{d.log, &d.level},
	}, d.loop)
	if err != nil {
		return err
	}
	d.loop.core, d.loop.keeping = d.node, keeping{wanted: d.node.HasOwnGroups, releaseFrom: d.started.Add(reportTime)}
	defer d.startUDP(hardwareAES)()
	if err := d.recall(); err != nil {
		return err
	}

	result := make(chan error, 1)
	go func() { result <- d.loop.run() }()
	err = d.serve(ctx, settings)
	d.loop.stop()
	if loopErr := <-result; loopErr != nil {
		return fmt.Errorf("%w: start castord again", loopErr)
	}
	return err
}

func (d *daemon) serve(ctx context.Context, settings config.Config) error {
	if err := d.setUpDevice(&settings); err != nil {
		return err
	}
	d.prepareNames()
	d.routing.settings.Store(&settings)
	d.publish()
	defer d.closeInterfaces()
	defer d.setUDP(config.UDP{})
	defer d.setClients(nil)
	defer d.relayNames(false)
	defer d.closeMetrics()
	defer d.serveWeb(config.Config{})
	defer d.serveNames(config.DNS{Off: true})
	if err := d.apply(settings); err != nil {
		return err
	}
	if err := d.followLinks(radio.Change{}); errors.Is(err, fs.ErrPermission) {
		return err // waiting would not help
	}
	removeRunDir, err := makeRunDir(d.Layout.RunDir)
	if err != nil {
		return err
	}
	defer removeRunDir() //nolint:errcheck // someone else's file in it is reason to leave it
	stopControl, err := d.serveControl()
	if err != nil {
		return err
	}
	defer stopControl()

	var helpers sync.WaitGroup
	defer helpers.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	changes := make(chan radio.Change)
	helpers.Go(func() { radio.Watch(ctx, changes) })
	helpers.Go(func() { d.remember(ctx) })
	helpers.Go(func() { d.keepHost(ctx) })
	helpers.Go(func() { logProblems(ctx, d.log, d) })

	certificate := d.credentials.Certificate
	d.log.Info("started", "name", certificate.Name, "ipv4", certificate.IPv4, "ipv6", certificate.IPv6, "version", d.Version)
	d.notifyReady()
	helpers.Go(func() { feedWatchdog(ctx, d.loop) })
	if d.supervise(ctx, changes); ctx.Err() == nil && d.mustRenumber() {
		d.log.Info("starting again, with the IPv6 prefix and the cell that the mesh has kept from its former secret")
		return errRenumber
	}
	d.log.Info("stopping")
	notify(d.log, systemd.SdNotifyStopping)
	return nil
}

func (d *daemon) supervise(ctx context.Context, changes <-chan radio.Change) {
	var retry <-chan time.Time
	for retune := d.tune(); !d.mustRenumber(); {
		var change radio.Change
		select {
		case <-ctx.Done():
			return
		case <-d.loop.stopped:
			return
		case <-d.Reload:
			d.reload()
			retune = d.tune()
		case <-d.following.changed:
			retune = d.tune()
		case <-retune:
			retune = d.tune()
			d.publish()
			continue
		case <-d.relay.rebind:
			d.relayNames(false)
			d.relayNames(d.wantsRelay(d.config))
			d.rebindWeb()
		case <-retry:
		case <-d.elections:
		case change = <-changes:
		}
		retry = nil
		if d.followLinks(change) != nil {
			retry = time.After(retryDelay)
		}
	}
}

func (d *daemon) followLinks(change radio.Change) error {
	var errs []error
	for _, i := range d.interfaces {
		errs = append(errs, i.follow(change))
	}
	for _, c := range d.clients {
		errs = append(errs, d.followClients(c))
	}
	d.publish()
	return errors.Join(errs...)
}
