package gateway

import (
	"net/netip"
	"path"
	"slices"

	"golang.org/x/sys/unix"

	"castor/internal/host/reconcile"
	"castor/internal/operator/config"
	"castor/internal/tun"
)

// Family is IPv4 or IPv6.
type Family struct {
	name     string
	protocol byte
	all      netip.Prefix
	// source is the offset of the source address, which the destination follows.
	source uint32
	// Switch is the setting that turns forwarding on for the whole host.
	Switch string
	// perInterface is the setting by which one interface forwards although the Switch is off.
	perInterface string
}

// Families has both.
var Families = []Family{
	{"ipv4", unix.NFPROTO_IPV4, netip.MustParsePrefix("0.0.0.0/0"), 12, "ipv4/ip_forward", "forwarding"},
	{"ipv6", unix.NFPROTO_IPV6, netip.MustParsePrefix("::/0"), 8, "ipv6/conf/all/forwarding", "force_forwarding"},
}

// FamilyOf returns the family of an address.
func FamilyOf(addr netip.Addr) Family {
	if addr.Is4() {
		return Families[0]
	}
	return Families[1]
}

// Guard returns the name of the chain that blocks forwarding between the host's other interfaces.
func (fam Family) Guard() string { return "guard_" + fam.name }

func (fam Family) setting(device, name string) string {
	return path.Join(fam.name, "conf", device, name)
}

// History knows what castord has changed. reconcile.Reconciler is one.
type History interface {
	Before(setting string) (value string, changed bool)
}

// Forwarding is what makes the host forward between the mesh and its subnets.
type Forwarding struct {
	Subnets    []netip.Prefix
	Masquerade config.Masquerade
	// Exits are the interfaces that lead to the subnets.
	Exits []string
}

// AddTo adds what forwarding needs of the kernel.
func (f Forwarding) AddTo(wanted *reconcile.State, history History) {
	for _, fam := range Families {
		own := slices.DeleteFunc(slices.Clone(f.Subnets), func(subnet netip.Prefix) bool { return !fam.all.Overlaps(subnet) })
		now := reconcile.ReadSetting(fam.Switch)
		if len(own) == 0 || now == "" {
			continue
		}
		// On a host that was a router already, the other interfaces are the operator's business.
		forwarders := []string{tun.Name}
		if _, changed := history.Before(fam.Switch); changed || now == "0" {
			wanted.Chains = append(wanted.Chains, fam.guard(fam.earlierForwarding(history)))
			wanted.Settings = append(wanted.Settings, fam.keepRouterAdvertisements()...)
			forwarders = append(forwarders, f.Exits...)
		}
		wanted.Chains = append(wanted.Chains, fam.serve(own, f.Masquerade)...)
		wanted.Settings = append(wanted.Settings, reconcile.Setting{Name: fam.Switch, Value: "1", Disturbs: fam.disturbed()})
		if fam.protocol == unix.NFPROTO_IPV4 { // there, the interface that a packet comes in by decides
			for _, device := range forwarders {
				wanted.Settings = append(wanted.Settings, reconcile.Setting{Name: fam.setting(device, "forwarding"), Value: "1"})
			}
		}
	}
}

// earlierForwarding says which interfaces forwarded before castord turned the switch on: all or
// none, but for the exceptions.
func (fam Family) earlierForwarding(history History) (all bool, exceptions []string) {
	earlier := history.Before
	if _, changed := history.Before(fam.Switch); !changed {
		earlier = func(name string) (string, bool) { return reconcile.ReadSetting(name), true }
	}
	byDefault, _ := earlier(fam.setting("default", fam.perInterface))
	all = byDefault == "1"
	for _, name := range reconcile.MatchSettings(fam.setting("*", fam.perInterface)) {
		device := path.Base(path.Dir(name))
		if value, known := earlier(name); known && (value == "1") != all && device != "all" && device != tun.Name {
			exceptions = append(exceptions, device)
		}
	}
	return all, exceptions
}

// disturbed lists the settings that Linux overwrites when the switch is turned on, or off again.
func (fam Family) disturbed() (names []string) {
	if reconcile.ReadSetting(fam.Switch) != "0" {
		return nil
	}
	if fam.protocol == unix.NFPROTO_IPV4 {
		names = append(names, fam.setting("all", "accept_redirects"))
	}
	for _, kind := range slices.Compact([]string{"forwarding", fam.perInterface}) {
		// Turning it off leaves 0 everywhere, so a 0 needs a record only as an exception to the default.
		byDefault := reconcile.ReadSetting(fam.setting("default", kind))
		for _, name := range reconcile.MatchSettings(fam.setting("*", kind)) {
			if (byDefault == "1" || reconcile.ReadSetting(name) == "1") && name != fam.setting("all", "forwarding") {
				names = append(names, name)
			}
		}
	}
	return names
}

// keepRouterAdvertisements raises accept_ra. At 1, a router ignores them, and so would lose its IPv6 uplink.
func (fam Family) keepRouterAdvertisements() (settings []reconcile.Setting) {
	if fam.protocol != unix.NFPROTO_IPV6 {
		return nil
	}
	raisedDefault := reconcile.Setting{Name: fam.setting("default", "accept_ra"), Value: "2"}
	for _, name := range reconcile.MatchSettings(fam.setting("*", "accept_ra")) {
		value := reconcile.ReadSetting(name)
		if value == "2" { // it must not be taken for an interface that has inherited the raised default
			raisedDefault.Disturbs = append(raisedDefault.Disturbs, name)
		}
		if name != raisedDefault.Name && (value == "1" || value == "2") {
			settings = append(settings, reconcile.Setting{Name: name, Value: "2"})
		}
	}
	if reconcile.ReadSetting(raisedDefault.Name) != "0" {
		settings = append(settings, raisedDefault)
	}
	return settings
}
