//go:build netns && compat

package netns

import (
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"castor/internal/lab"
	"castor/internal/lab/topology"
	"castor/internal/operator/control"
	"castor/test/compat/surface"
)

// openedFormats are those of the files that the TestCompatFiles tests open, besides the config.
var openedFormats = surface.List{
	"castor-key", "castor-certificate", "castor-known-nodes", "castor-revocations",
	"castor-request", "castor-authority", "castor-authority-record",
}

func TestCompatFilesOfEveryFormatAreTested(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		var formats surface.List
		for _, path := range release.internal(t, "*/*.go") {
			formats = append(formats, surface.Matches(`Format\s+= "(castor-[\w-]+)"`, readFile(t, path))...)
		}
		if err := surface.Kept(formats, openedFormats); err != nil {
			t.Errorf("each format of file needs a test that opens it: %v", err)
		}
	})
}

// The current init rewrites the config from what it has read, so nothing may be lost.
func TestCompatFilesConfigKeyAndCertificate(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("a-b"))
		a := m.Node("a")
		a.Program = release.castord()
		must(t, a.Init(lab.Secret, "--ipv4", "10.77.3.4/16", "--advertise", "192.168.1.0/24,fd00:1::/64", "--accept-routes", "--interface", "spare0",
			"--mode", "ibss", "--ssid", "field", "--channel", "11", "--bssid", "02:ca:57:00:00:01", "--take-over"))
		written := listTOML(t, m.config("a"))

		a.Program = castord
		mustContain(t, m.castord("a", "check"), "a (10.77.3.4/16)")
		m.castord("a", "init", "--channel", "6")
		mustContain(t, m.config("a"), "channel = 6")
		m.castord("a", "init", "--channel", "11")
		mustKeep(t, "settings", written, listTOML(t, m.config("a")))

		m.configure("a", "") // the lab's interface is no radio
		m.configure("b", "[routes]\naccept = true\n")
		a.Program = release.castord()
		must(t, a.Start())
		m.upgrade("a")
		must(t, m.Node("b").Start())
		m.mustCarry("b", "a")
		m.awaitRoutes("b", 2)
	})
}

func TestCompatFilesKnownNodes(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("b-a-c"))
		m.install(release, "a")
		must(t, m.Start())
		m.awaitNeighbors()
		m.mustCarry("a", "b")
		m.mustCarry("a", "c")
		for _, name := range []string{"a", "b", "c"} {
			m.shutDown(name)
		}
		written := listTOML(t, readFile(t, m.Node("a").Layout().Pins()))

		// The first holders are gone, so only the file can tell that these two are not them.
		address := m.Node("c").IPv4
		must(t, m.Node("b").Init(lab.Secret))
		must(t, m.Node("c").Init(lab.Secret, "--name", "newcomer", "--ipv4", address.String()+"/16"))
		m.Node("a").Program = castord
		must(t, m.Start())
		m.awaitConflict("name", func(c control.Conflict) bool { return c.Kind == "name" && c.Name == "b" }, "a")
		m.awaitConflict(address.String(), func(c control.Conflict) bool { return c.Kind == "address" && c.Address == address }, "a")
		m.shutDown("a")
		rewritten := readFile(t, m.Node("a").Layout().Pins())
		mustContain(t, rewritten, "newcomer")
		mustKeep(t, "known nodes", written, listTOML(t, rewritten))
	})
}

func TestCompatFilesOfAnAuthorityAndItsNodes(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		passphrase := filepath.Join(t.TempDir(), "passphrase")
		must(t, os.WriteFile(passphrase, []byte(lab.Secret), 0o600))
		t.Run("plain", func(t *testing.T) { mustTakeOverAuthority(t, release) })
		t.Run("encrypted", func(t *testing.T) { mustTakeOverAuthority(t, release, "--passphrase-file", passphrase) })
	})
}

// mustTakeOverAuthority upgrades an authority and its nodes, with two admissions half done.
func mustTakeOverAuthority(t *testing.T, release build, unlock ...string) {
	t.Parallel()
	m := prepare(t, topology.Chains("a-b-c"))
	for _, node := range m.Nodes {
		node.Program = release.castord()
	}
	ca := newOffice(t, release.castord(), append(unlock, "--network", "10.99.0.0/16")...)
	signing := func(command string, args ...string) string { return ca.run(command, append(args, unlock...)...) }
	must(t, os.RemoveAll(m.Node("a").Dir))
	signing("sign", "--name", "a", "--interface", "wlan0", "--node-dir", m.Node("a").Dir)
	must(t, m.Node("a").LoadAddresses())
	signing("sign", m.request(ca, "b"), "--advertise", "192.168.1.0/24", "--expires", "2999-12-31")
	pending := m.request(ca, "c", "--ipv4", "10.99.7.7/16", "--advertise", "192.168.2.0/24")
	for _, name := range []string{"thief", "spy"} {
		signing("sign", "--name", name, "--interface", "wlan0", "--node-dir", ca.file(name))
		signing("revoke", name)
	}
	record := listValues(t, ca.run("show", "--json"))
	must(t, m.Node("a").Start())
	m.castord("a", "revoke", ca.file("revocations.toml"))
	revoked := m.status("a").Revoked

	m.upgrade("a")
	if got := m.status("a").Revoked; len(revoked) != 2 || !slices.Equal(surface.List(got).Set(), surface.List(revoked).Set()) {
		t.Errorf("a had stored the revocations %v, and now knows %v", revoked, got)
	}
	ca.program, m.Node("b").Program, m.Node("c").Program = castord, castord, castord
	mustKeep(t, "the authority's record", record, listValues(t, ca.run("show", "--json")))
	mustContain(t, signing("sign", pending), "192.168.2.0/24") // the wish that is not granted
	for _, name := range []string{"b", "c"} {
		m.takeCertificate(ca, name)
		must(t, m.Node(name).Start())
	}
	if b := m.credentials("b").Certificate; b.Expires.String() != "2999-12-31" || !b.Offline || !slices.Equal(b.Subnets, []netip.Prefix{netip.MustParsePrefix("192.168.1.0/24")}) {
		t.Errorf("b's certificate says %+v", b.Claims)
	}
	if got := m.Node("c").IPv4.String(); got != "10.99.7.7" {
		t.Errorf("c got %s, and not what it asked for", got)
	}
	m.mustCarry("a", "c")

	// Alone, b gets the whole list from the file.
	m.shutDown("b")
	must(t, os.RemoveAll(m.Node("b").Layout().Revocations()))
	must(t, m.Cut("a", "b"))
	must(t, m.Cut("b", "c"))
	must(t, m.Node("b").Start())
	signing("revoke", "c")
	m.castord("b", "revoke", ca.file("revocations.toml"))
	mustKeep(t, "revocations", append(revoked, m.status("c").ID), m.status("b").Revoked)
}

// A gateway keeps the settings to restore in nftables, where they outlast a crash.
func TestCompatFilesGatewayJournal(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("a"))
		a := m.Node("a")
		forwards := func() bool {
			setting, err := m.program("a", "cat", "/proc/sys/net/ipv4/ip_forward")
			must(t, err)
			return strings.TrimSpace(setting) == "1"
		}
		must(t, a.Sysctl("ipv4/ip_forward", "0"))
		a.Program = release.castord()
		must(t, a.Init(lab.Secret, "--advertise", "192.168.1.0/24"))
		must(t, a.Start())
		eventually(t, patience, "the gateway forwards", forwards)
		a.Daemon.Kill()
		a.Daemon, a.Program = nil, castord
		if m.castord("a", "clean"); forwards() {
			t.Error("forwarding is still on")
		}
	})
}
