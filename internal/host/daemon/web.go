package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/lan"
	"castor/internal/host/names"
	"castor/internal/host/problem"
	"castor/internal/host/wifi"
	"castor/internal/operator/config"
	"castor/internal/operator/doctor"
	"castor/internal/operator/serve"
	"castor/internal/operator/web"
	"castor/internal/tun"
	"castor/internal/wire"
)

// webServing is the page and its listeners. All but their problems belongs to Run's goroutine.
type webServing struct {
	// site is nil while there is no listener.
	site                   *web.Site
	public, hosts4, hosts6 webListener
}

// webListener keeps trying an address that it can't have, since routing must not depend on the page.
type webListener struct {
	address  netip.AddrPort
	stop     func()
	unserved atomic.Pointer[problem.Problem]
}

// audience is who a listener is for.
type audience struct {
	// device, unless it is "", is the only interface that is heard.
	device string
	admit  func(context.Context, netip.Addr) bool
	// remedy is for an address that can't be had.
	remedy func(error) string
}

// serveWeb starts, moves or stops the page's listeners, and leaves one that stays undisturbed.
func (d *daemon) serveWeb(settings config.Config) {
	w, own, forHosts := &d.web, d.credentials.Certificate, settings.PageForClients()
	wanted := forHosts || settings.Web.Listen.IsValid()
	if wanted && w.site == nil {
		w.site = web.NewSite(d, web.DefaultPace, d.webNames()...)
	}
	var hosts4, hosts6 netip.AddrPort
	if forHosts {
		hosts4, hosts6 = netip.AddrPortFrom(own.IPv4.Addr(), lan.WebPort), netip.AddrPortFrom(own.IPv6, lan.WebPort)
	}
	hosts := audience{device: tun.Name, admit: d.isOwnHost, remedy: hostsRemedy}
	d.moveWebListener(&w.hosts4, hosts4, hosts)
	d.moveWebListener(&w.hosts6, hosts6, hosts)
	d.moveWebListener(&w.public, settings.Web.Listen, audience{remedy: publicRemedy})
	d.loop.do(func(mono.Time) {
		if server := d.loop.lans.server; server != nil {
			server.Page = forHosts
		}
	})
	if !wanted && w.site != nil {
		w.site.Close()
		w.site = nil
	}
}

// rebindWeb follows a castor0 that was made anew, to which the old sockets are deaf.
func (d *daemon) rebindWeb() {
	d.moveWebListener(&d.web.hosts4, netip.AddrPort{}, audience{})
	d.moveWebListener(&d.web.hosts6, netip.AddrPort{}, audience{})
	d.serveWeb(d.config)
}

func (d *daemon) moveWebListener(l *webListener, address netip.AddrPort, to audience) {
	if address == l.address {
		return
	}
	if l.address.IsValid() {
		l.stop()
	}
	if l.address = address; address.IsValid() {
		ctx, cancel := context.WithCancel(context.Background())
		var running sync.WaitGroup
		site := d.web.site
		running.Go(func() { keepListening(ctx, site, address, to, &l.unserved) })
		l.stop = func() { cancel(); running.Wait() }
	}
}

func keepListening(ctx context.Context, site *web.Site, address netip.AddrPort, to audience, unserved *atomic.Pointer[problem.Problem]) {
	defer unserved.Store(nil)
	for ctx.Err() == nil {
		listener, err := serve.ListenTCP(address, to.device)
		if err == nil {
			unserved.Store(nil)
			acceptor := site.Serve(listener, to.admit)
			<-ctx.Done()
			_ = acceptor.Close() // the port is free either way
			return
		}
		unserved.Store(&problem.Problem{Check: problem.Web, Severity: problem.Error, Text: "the web page is not served: " + err.Error(), Remedy: to.remedy(err)})
		select {
		case <-ctx.Done():
		case <-time.After(retryDelay):
		}
	}
}

func publicRemedy(err error) string {
	if errors.Is(err, syscall.EACCES) {
		return "choose a port from 1024 up for listen under [web], or give castord CAP_NET_BIND_SERVICE"
	}
	return "stop the program that has the port, or choose another address for listen under [web]"
}

func hostsRemedy(error) string {
	return fmt.Sprintf("stop the program that has port %d, or set clients = false under [web]", lan.WebPort)
}

// problems leaves out IPv6, which a node may have turned off. Hosts then use the other address.
func (w *webServing) problems() (all problem.List) {
	for _, l := range []*webListener{&w.public, &w.hosts4} {
		if p := l.unserved.Load(); p != nil {
			all = append(all, *p)
		}
	}
	return all
}

// webNames are those by which a browser may ask for the page.
func (d *daemon) webNames() []string {
	all := []string{names.PageName, d.credentials.Certificate.Name + "." + names.Domain}
	if host, err := os.Hostname(); err == nil {
		all = append(all, host, host+".local")
	}
	return all
}

// pageAddresses are those of names.PageName: the router's, so each host finds the node that it is at.
func (d *daemon) pageAddresses() []netip.Addr {
	if !d.routing.settings.Load().PageForClients() {
		return nil
	}
	plan := &d.node.Hosts().Plan // it never changes
	return []netip.Addr{plan.Router4, plan.Router6}
}

// isOwnHost turns away members, other nodes' hosts, and whatever a gateway brings from outside.
func (d *daemon) isOwnHost(ctx context.Context, addr netip.Addr) bool {
	own, _ := ask(ctx, d.loop, func(mono.Time) bool { return d.node.Hosts().Holder(wire.Target{Addr: addr}).Local() })
	return own
}

// Examine implements web.Backend. It is "castord doctor", with the config in use for the one on disk.
func (d *daemon) Examine(ctx context.Context) (string, doctor.Report, error) {
	status, err := d.Status(ctx)
	if err != nil {
		return "", doctor.Report{}, err
	}
	if status.Reload.Error != "" { // it may quote the file, where somebody may have pasted a secret
		status.Reload.Error = `"castord status" says why`
	}
	var radios wifi.Kernel
	defer radios.Close()
	state := d.following.stored.Load()
	node := doctor.Node{Layout: d.Layout, Version: d.Version, Config: *d.routing.settings.Load(), Anchor: state.Anchor(), Moves: state.Moves, Status: status}
	return status.Name, doctor.Examine(doctor.Linux{}, &radios, node), nil
}
