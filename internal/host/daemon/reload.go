package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"castor/internal/base/mono"
	"castor/internal/host/radio"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/wire"
)

func (d *daemon) reload() {
	notify(d.log, systemd.SdNotifyReloading, systemd.SdNotifyMonotonicUsec())
	err := d.readAndApply()
	d.reloads = control.Reload{Count: d.reloads.Count + 1}
	if err != nil {
		d.reloads.Error = err.Error()
		d.log.Error("reload refused, and the old config stays", "error", err)
	} else {
		d.log.Info("reloaded")
	}
	_ = d.followLinks(radio.Change{}) // shown in the status, and retried by supervise
	d.notifyReady()
}

func (d *daemon) notifyReady() {
	text := fmt.Sprintf("%s at %s", d.credentials.Certificate.Name, d.credentials.Certificate.IPv4.Addr())
	if d.reloads.Error != "" {
		text += "; the last reload was refused: " + d.reloads.Error
	}
	notify(d.log, systemd.SdNotifyReady, statusLine(text))
}

func (d *daemon) loadConfig() (config.Config, error) {
	settings, err := config.Load(d.Layout.Config)
	settings.UDP = settings.UDP.With(d.UDP)
	return settings, err
}

func (d *daemon) readAndApply() error {
	settings, err := d.loadConfig()
	if err != nil {
		return err
	}
	if settings.PlainTUN != d.config.PlainTUN {
		return errors.New("plain_tun has changed, which a reload cannot apply: restart castord")
	}
	d.following.storing.Lock()
	err = d.checkCertificate()
	d.following.storing.Unlock()
	if err != nil {
		return err
	}
	return d.apply(settings)
}

// apply changes everything or nothing: the steps that can fail come first.
func (d *daemon) apply(settings config.Config) error {
	if err := d.checkClients(settings.Clients); err != nil {
		return err
	}
	if err := d.moveMetrics(settings.Metrics); err != nil {
		return err
	}
	d.level.Set(settings.LogLevel)
	d.loop.do(func(mono.Time) { d.node.SetLeaf(settings.Leaf) })
	d.setInterfaces(settings.Interfaces)
	d.setUDP(settings.UDP)
	d.setClients(settings.Clients)
	d.relayNames(d.wantsRelay(settings))
	d.serveWeb(settings)
	if d.stopNames == nil || settings.DNS != d.config.DNS {
		d.serveNames(settings.DNS)
	}
	d.config = settings
	d.routing.settings.Store(&settings)
	nudge(d.routing.changed)
	return nil
}

// moveMetrics closes the old listener first, as the two addresses may overlap.
func (d *daemon) moveMetrics(address netip.AddrPort) error {
	if address == d.config.Metrics && address.IsValid() == (d.metrics != nil) {
		return nil
	}
	d.closeMetrics()
	if err := d.openMetrics(address); err != nil {
		return errors.Join(err, d.openMetrics(d.config.Metrics))
	}
	return nil
}

func (d *daemon) openMetrics(address netip.AddrPort) (err error) {
	if address.IsValid() {
		d.metrics, err = control.ListenMetrics(address, d)
	}
	return err
}

func (d *daemon) closeMetrics() {
	if d.metrics != nil {
		_ = d.metrics.Close() // the port is free either way
		d.metrics = nil
	}
}

// setInterfaces leaves an interface that stays, and its neighbours, undisturbed.
func (d *daemon) setInterfaces(wanted []config.Interface) {
	staying := make(map[string]*iface)
	taken := make(map[wire.Port]bool)
	for _, i := range d.interfaces {
		if slices.ContainsFunc(wanted, func(entry config.Interface) bool { return entry.Name == i.name }) {
			staying[i.name], taken[i.number] = i, true
		} else {
			i.close()
		}
	}
	d.interfaces = nil
	var free wire.Port
	for _, entry := range wanted {
		i := staying[entry.Name]
		if i == nil {
			for taken[free] {
				free++
			}
			taken[free] = true
			i = &iface{name: entry.Name, number: free, loop: d.loop, log: d.log.With("interface", entry.Name)}
		}
		i.setCost(entry.LinkCost())
		i.setTransmitStatus(!entry.NoTransmitStatus)
		i.configured = entry.Radio.WithDefaults(d.credentials.Mesh.Anchor())
		d.interfaces = append(d.interfaces, i)
	}
	d.tune()
}

func (d *daemon) closeInterfaces() { d.setInterfaces(nil) }
