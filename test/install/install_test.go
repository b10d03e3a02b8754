//go:build install

package install_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"castor/internal/operator/store"
)

func build(t *testing.T) string {
	t.Helper()
	binary := filepath.Join(t.TempDir(), "castord")
	run(t, "packaging/build-binary", "native", binary)
	return binary
}

func TestDebCarriesTrafficAndKeepsTheNodesFiles(t *testing.T) {
	binary, work, root := build(t), t.TempDir(), t.TempDir()
	architecture := run(t, "dpkg", "--print-architecture")
	for _, dir := range []string{"var/lib/dpkg", "etc/castor", "var/lib/castor"} {
		must(t, os.MkdirAll(filepath.Join(root, dir), 0o755))
	}
	dpkg := func(args ...string) {
		// The scratch root has no shell to run the scripts with, and no other packages.
		run(t, append([]string{"dpkg", "--root", root, "--log", work + "/log", "--force-script-chrootless", "--force-depends", "--path-include=*"}, args...)...)
	}
	install := func(version string) {
		deb := filepath.Join(work, version+".deb")
		run(t, "VERSION="+version, "DEB_COMPRESSION=none", "packaging/build-deb", architecture, binary, binary, deb)
		dpkg("--install", deb)
	}

	install("1.0.0")
	contains(t, filesUnder(t, root+"/usr"), "lib/systemd/system/castord.service", "man8/castord.8.gz", "man5/castord.toml.5.gz",
		"bash-completion/completions/castord", "zsh/vendor-completions/_castord", "castord.fish")
	contains(t, read(t, root, "usr/share/doc/castor/copyright"), "The Castor authors", "== github.com/flynn/noise ==")
	mustLinkOnlyToFilesThatAreThere(t, root+"/usr/share/doc/castor")
	contains(t, read(t, root, "etc/group"), "castor:")
	mustCarryTraffic(t, root+"/usr/bin/castord")

	system := store.NewLayout("")
	kept := []string{
		system.Config, system.Config + ".old", system.Key(), system.Certificate(), system.Pins(), system.Revocations(), system.Stamp(), system.Grants(),
		system.StateDir + "/.node.key.unfinished-1", "etc/castor/notes",
	}
	for _, name := range kept {
		must(t, os.WriteFile(filepath.Join(root, name), []byte(name), 0o600))
	}
	install("1.0.1")
	dpkg("--remove", "castor")
	for _, name := range kept {
		contains(t, read(t, root, name), name)
	}
	dpkg("--purge", "castor")
	if left := filesUnder(t, root+"/usr") + filesUnder(t, root+"/var/lib/castor") + filesUnder(t, root+"/etc/castor"); left != "castor/notes\n" {
		t.Errorf("a purge should leave only the user's own file, and left:\n%s", left)
	}
}

func mustLinkOnlyToFilesThatAreThere(t *testing.T, docs string) {
	t.Helper()
	pages, err := filepath.Glob(docs + "/docs/*.md")
	must(t, err)
	link := regexp.MustCompile(`\]\(([^):#]+)[)#]`)
	for _, page := range append(pages, docs+"/README.md") {
		for _, target := range link.FindAllStringSubmatch(read(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), target[1])); err != nil {
				t.Errorf("%s links to %s, which the package lacks", filepath.Base(page), target[1])
			}
		}
	}
}

func TestInstallUnderUsrLocalPutsThePolkitRuleInEtc(t *testing.T) {
	binary, stage := build(t), t.TempDir()
	run(t, "DESTDIR="+stage, "packaging/install-files", "install", binary)
	contains(t, read(t, stage, "etc/polkit-1/rules.d/60-castor.rules"), "polkit.addRule")
	run(t, "DESTDIR="+stage, "packaging/install-files", "uninstall")
	if left := filesUnder(t, stage); left != "" {
		t.Errorf("left after uninstall:\n%s", left)
	}
}

// The clone has what is committed, so this also finds a file that was never added.
func TestCloneInstallsCarriesTrafficAndUninstalls(t *testing.T) {
	origin, err := filepath.Abs(checkout)
	must(t, err)
	clone, stage := filepath.Join(t.TempDir(), "castor"), filepath.Join(t.TempDir(), "a stage")
	run(t, "git", "clone", "--quiet", "file://"+origin, clone)
	version := run(t, clone+"/packaging/version")
	place := []string{"DESTDIR=" + stage, "PREFIX=/opt/castor"}
	run(t, append([]string{"make", "-C", clone, "install"}, place...)...)
	if changed := run(t, "git", "-C", clone, "status", "--porcelain"); changed != "" {
		t.Errorf("installing changed the clone:\n%s", changed)
	}

	// What was installed must not need the clone.
	must(t, os.Rename(clone, clone+".moved"))
	castord := stage + "/opt/castor/bin/castord"
	contains(t, run(t, castord, "version"), "castord "+version+" ")
	contains(t, read(t, stage, "opt/castor/lib/systemd/system/castord.service"), "\nExecStart=/opt/castor/bin/castord run\n")
	mustCarryTraffic(t, castord)

	run(t, append([]string{"make", "-C", clone + ".moved", "uninstall"}, place...)...)
	if left := filesUnder(t, stage); left != "" {
		t.Errorf("left after uninstall:\n%s", left)
	}
}

func TestOversizedBinaryFailsTheBuild(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "castord")
	output, err := try("SIZE_LIMIT=1000000", "packaging/build-binary", "native", binary)
	if _, statErr := os.Stat(binary); err == nil || statErr == nil || !strings.Contains(output, "the limit is 1000000") {
		t.Errorf("error %v, output %s", err, output)
	}
}

func TestUnitExposureIsAtMost2Point5(t *testing.T) {
	output := run(t, "systemd-analyze", "security", "--offline=true", "--threshold=25", "systemd/castord.service")
	t.Log(output[strings.LastIndexByte(output, '\n')+1:])
}

// procd is not in Debian. Functions that print their arguments stand in for it.
func TestOpenWrtScriptStartsAndReloadsOnlyAValidNode(t *testing.T) {
	binary, dir := build(t), t.TempDir()
	call := func(function string) (string, error) {
		return try("sh", "-c", `procd_open_instance() { :; }; procd_close_instance() { :; }
			procd_set_param() { echo "param $*"; }; procd_send_signal() { echo "signal $*"; }
			. packaging/openwrt/castord.init; PROG=$1 DIR=$2; $3`, "sh", binary, dir, function)
	}
	for _, function := range []string{"start_service", "reload_service"} {
		if output, err := call(function); err == nil || strings.Contains(output, "param ") || strings.Contains(output, "signal ") {
			t.Errorf("%s before init: %v\n%s", function, err, output)
		}
	}
	run(t, "sh", "-c", `echo "a secret for one router" | "$1" init --dir "$2" --name router --interface mesh0 --mode none --secret-file -`, "sh", binary, dir)
	for function, want := range map[string]string{"start_service": "param command " + binary + " run --dir " + dir, "reload_service": "signal castord"} {
		output, err := call(function)
		must(t, err)
		contains(t, output, want)
	}
}
