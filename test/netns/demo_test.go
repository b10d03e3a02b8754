//go:build netns

package netns

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/air"
)

func TestDemo(t *testing.T) {
	// Any user must be able to run the two programs.
	folder, err := lab.NewScratch()
	must(t, err)
	t.Cleanup(func() { must(t, folder.Remove()) })
	must(t, os.Chmod(folder.Join("."), 0o755))
	castorlab := folder.Join("castorlab")
	built := filepath.Join(filepath.Dir(castord), "castorlab")
	if output, err := exec.Command("install", "-m", "755", castord, built, folder.Join(".")).CombinedOutput(); err != nil {
		t.Fatalf("castorlab must lie beside castord: %v: %s", err, output)
	}
	t.Parallel()

	t.Run("shows a recovery", func(t *testing.T) {
		t.Parallel()
		mustShowRecovery(t, exec.Command(castorlab, "demo"))
	})
	if air.Sandboxed() {
		return // that run was without root already
	}
	t.Run("without root", func(t *testing.T) {
		t.Parallel()
		mustShowRecovery(t, asNobody("666", castorlab, "demo"))
	})
	t.Run("serves its page out of its sandbox", func(t *testing.T) {
		t.Parallel()
		mustServePage(t, asNobody("666", castorlab, "demo", "--web", "127.0.0.1:0"))
	})
	t.Run("says what it lacks", func(t *testing.T) {
		output, err := asNobody("600", castorlab, "demo").CombinedOutput()
		if exitCode(err) != 1 {
			t.Errorf("want exit status 1, got %v", err)
		}
		mustContain(t, string(output), "sudo chmod 666 /dev/net/tun")
	})
}

// asNobody runs a command without privileges, and with a /dev/net/tun of its own
// that has the given mode.
func asNobody(tunMode string, command ...string) *exec.Cmd {
	const script = `mount -t tmpfs tmpfs /dev/net && mknod -m "$0" /dev/net/tun c 10 200 &&
		exec setpriv --reuid 65534 --regid 65534 --clear-groups --pdeathsig KILL "$@"`
	return exec.Command("unshare", append([]string{"--mount", "sh", "-c", script, tunMode}, command...)...)
}

func mustServePage(t *testing.T, demo *exec.Cmd) {
	t.Helper()
	output, err := demo.StdoutPipe()
	must(t, err)
	demo.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	must(t, demo.Start())
	defer demo.Wait()                                     //nolint:errcheck // it says that it was cut short
	defer syscall.Kill(-demo.Process.Pid, syscall.SIGINT) //nolint:errcheck // as Ctrl-C does, unless it has ended
	var url string
	for lines := bufio.NewScanner(output); url == "" && lines.Scan(); {
		url = regexp.MustCompile(`http://\S+`).FindString(lines.Text())
	}
	eventually(t, patience, "the page at "+url+" has a map", func() bool {
		response, err := (&http.Client{Transport: &http.Transport{}, Timeout: patience}).Get(url + "api/map")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body) // a part is no map
		return bytes.Contains(body, []byte(`"name":"camp"`))
	})
}

func mustShowRecovery(t *testing.T, demo *exec.Cmd) {
	t.Helper()
	started := time.Now()
	output, err := demo.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	within(t, time.Minute, "the demo ended after", time.Since(started))
	mustMatch(t, string(output),
		`(?s)→ ridge →.*ridge, turns into a blackhole.*→ river →|→ river →.*river, turns into a blackhole.*→ ridge →`,
		`1(59|60) of 160 pings`, `20 MB arrived intact`)
}
