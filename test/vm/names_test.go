//go:build vm

package vm_test

import "testing"

// names has the hardened service register with the real systemd-resolved, as far as the real polkit allows.
func (s service) names(t *testing.T) {
	const packagedRule = "/usr/share/polkit-1/rules.d/60-castor.rules"
	sh(t, "systemd-sysusers; mkdir -p /run/dbus /etc/polkit-1/rules.d; mv "+packagedRule+" /tmp")
	t.Cleanup(func() { sh(t, "rm -r /run/dbus /run/systemd/resolve /etc/polkit-1") })
	background(t, "dbus-daemon --system --nofork --nopidfile")
	await(t, "test -S /run/dbus/system_bus_socket")
	background(t, "/usr/lib/polkit-1/polkitd")
	background(t, "/usr/lib/systemd/systemd-resolved")
	await(t, "busctl status org.freedesktop.PolicyKit1; busctl status org.freedesktop.resolve1")
	allowed := "pkcheck --action-id org.freedesktop.resolve1.set-dns-servers --process $(systemctl show castord --value -p MainPID)"
	refused(t, allowed, "uthorization requires authentication")

	// The rule counts where "make install" puts it, and where the package does.
	sh(t, "cp -r /work/local/etc /")
	await(t, allowed)
	sh(t, "mv /tmp/60-castor.rules "+packagedRule+"; rm /etc/polkit-1/rules.d/*")
	sh(t, "systemctl restart castord")
	far := s.far.status(t)
	await(t, "resolvectl query -4 c.mesh | grep -w "+far.IPv4.String())
	contains(t, sh(t, "resolvectl query -6 c.mesh"), far.IPv6.String())
	contains(t, sh(t, "resolvectl query "+far.IPv4.String()), "c.mesh")
	contains(t, sh(t, "resolvectl default-route castor0"), ": no")
}
