//go:build install

package install_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Debian has neither opkg, uci nor procd. BusyBox, which is OpenWrt's shell and tar, unpacks the package
// and runs its scripts in a root that holds nothing else. These stand in for the rest, and log their calls.
var openWrtStandIns = map[string]string{
	"etc/rc.common":       `echo "castord $2" >>/calls; case $2 in enable) touch /enabled ;; disable) rm /enabled ;; enabled) test -e /enabled ;; running) false ;; esac`,
	"etc/init.d/firewall": `echo "firewall $1" >>/calls`,
	"sbin/uci":            `case $* in batch) cat >>/firewall ;; *get*) grep -qs '^set firewall.castor=' /firewall ;; *show*) cat /firewall 2>/dev/null ;; esac`,
}

type router struct{ root string }

func newRouter(t *testing.T) router {
	t.Helper()
	r := router{t.TempDir()}
	busybox, err := exec.LookPath("busybox")
	must(t, err)
	run(t, "sh", "-ec", `cd "$1"; mkdir -p bin sbin dev tmp etc/init.d; : >dev/null; cp "$2" bin/busybox
		for library in $(ldd "$2" | grep -o '/[^ ]*'); do cp --parents "$library" .; done
		for applet in sh tar gzip cat grep rm touch test mkdir; do ln -s busybox bin/$applet; done`, "sh", r.root, busybox)
	for name, script := range openWrtStandIns {
		must(t, os.WriteFile(filepath.Join(r.root, name), []byte("#!/bin/sh\n"+script+"\n"), 0o755))
	}
	return r
}

// sh returns a script's output, followed by the calls that it made.
func (r router) sh(t *testing.T, script string) string {
	t.Helper()
	return run(t, "chroot", r.root, "/bin/sh", "-ec", "export PATH=/usr/bin:/sbin:/bin; : >/calls; "+script+"; cat /calls")
}

func TestIPKInstallsUpgradesAndKeepsTheNodesFiles(t *testing.T) {
	r := newRouter(t)
	ipk := r.root + "/tmp/castor.ipk"
	run(t, "VERSION=1.0.0", "IPK_GZIP_LEVEL=1", "packaging/build-ipk", "x86_64", build(t), ipk)
	if members := r.sh(t, "tar -xvzf /tmp/castor.ipk -C /tmp; cat /tmp/debian-binary"); members != "./debian-binary\n./data.tar.gz\n./control.tar.gz\n2.0" {
		t.Fatalf("the package holds:\n%s", members)
	}
	const unpack = "tar -xzf /tmp/control.tar.gz -C /tmp; tar -xzf /tmp/data.tar.gz -C /; "
	if calls := r.sh(t, unpack+"IPKG_INSTROOT=/image /tmp/postinst configure"); calls != "" {
		t.Errorf("building an image touched the builder's machine:\n%s", calls)
	}
	contains(t, read(t, r.root, "tmp/control"), "Package: castor\nVersion: 1.0.0\nDepends: kmod-tun, kmod-nft-core\n", "Architecture: x86_64\n")
	contains(t, run(t, "tar", "-tvzf", r.root+"/tmp/data.tar.gz", "./etc/init.d/castord"), "-rwxr-xr-x 0/0")

	contains(t, r.sh(t, "PKG_UPGRADE=0 /tmp/postinst configure"), "castord init", "firewall reload\ncastord enable")
	zone := read(t, r.root, "firewall")
	contains(t, zone, "firewall.castor.device='castor0'", "firewall.castor.input='REJECT'", "commit firewall")
	r.sh(t, "echo a secret for one router | castord init --name roof --interface mesh0 --mode none --secret-file -")
	key := read(t, r.root, "etc/castor/node.key")

	calls := r.sh(t, "export PKG_UPGRADE=1; /tmp/prerm upgrade 1.0.1; "+unpack+"/tmp/postinst configure")
	if strings.Contains(calls, "stop") || !strings.HasSuffix(calls, "castord restart") || read(t, r.root, "firewall") != zone {
		t.Errorf("an upgrade stopped the daemon early, left it stopped, or changed the zone:\n%s", calls)
	}
	contains(t, r.sh(t, "PKG_UPGRADE=0 /tmp/prerm remove"), "castord stop\ncastord disable")

	// A firmware upgrade keeps what the files in keep.d name.
	flashed := newRouter(t)
	run(t, "sh", "-ec", `cd "$1"; sed 's|^/||' lib/upgrade/keep.d/castor | tar -c -T - tmp | tar -x -C "$2"`, "sh", r.root, flashed.root)
	contains(t, flashed.sh(t, unpack+"/tmp/postinst configure; castord check"), "castord restart")
	if read(t, flashed.root, "etc/castor/node.key") != key {
		t.Error("the node has a new key")
	}
}

func TestZoneIsNotAddedToAFirewallThatHasOne(t *testing.T) {
	r := newRouter(t)
	const own = "firewall.@zone[2].device='tun0' 'castor0'\n"
	must(t, os.WriteFile(r.root+"/firewall", []byte(own), 0o644))
	run(t, "cp", "packaging/openwrt/firewall-zone", r.root)
	if r.sh(t, "sh /firewall-zone"); read(t, r.root, "firewall") != own {
		t.Errorf("the firewall is now:\n%s", read(t, r.root, "firewall"))
	}
}
