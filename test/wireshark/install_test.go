//go:build tshark

package wireshark_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"
)

func TestTheDissectorIsInstalledWhereWiresharkLooks(t *testing.T) {
	t.Parallel()
	const home = "/home/someone"
	ask := exec.Command("tshark", "-G", "folders")
	ask.Env = []string{"HOME=" + home}
	folders, err := ask.Output()
	must(t, err)
	for prefix, folder := range map[string]string{"/usr": "Global", "/usr/local": "Global", home + "/.local": "Personal"} {
		found := regexp.MustCompile(folder + ` Lua Plugins:\s*(.+)`).FindSubmatch(folders)
		if found == nil {
			t.Fatalf("tshark names no %s folder for Lua:\n%s", folder, folders)
		}
		stage := t.TempDir()
		install := exec.Command(checkout+"/packaging/install-files", "install", "/bin/true")
		install.Env = append(os.Environ(), "DESTDIR="+stage, "PREFIX="+prefix)
		if output, err := install.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		if _, err := os.Stat(filepath.Join(stage, string(found[1]), "castor.lua")); err != nil {
			t.Errorf("with PREFIX=%s: %v", prefix, err)
		}
	}
}
