//go:build netns

package netns

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"castor/internal/lab/topology"
	"castor/internal/operator/store"
)

// disk is a small file system in a mount namespace that ends with the test.
type disk struct {
	t           *testing.T
	holder      int
	mount, path string
}

// moveToDisk puts a node's files on a disk of their own.
func (m *mesh) moveToDisk(name string) disk {
	m.t.Helper()
	node, d := m.Node(name), disk{t: m.t, mount: m.t.TempDir()}
	holder, err := node.Host.Start(exec.Command("unshare", "--mount", "sh", "-c",
		`mount -t tmpfs -o size=64k,nr_inodes=32 disk "$0" && echo mounted && exec sleep 1000`, d.mount))
	must(m.t, err)
	eventually(m.t, patience, "the disk is mounted", func() bool { return holder.Output() != "" })
	if output := holder.Output(); output != "mounted\n" {
		m.t.Fatal(output)
	}
	d.holder, d.path = holder.PID(), fmt.Sprintf("/proc/%d/root%s", holder.PID(), d.mount)
	must(m.t, exec.Command("cp", "-a", node.Dir+"/.", d.path).Run())
	node.Dir = d.path
	return d
}

func (d disk) remount(options string) {
	d.t.Helper()
	output, err := exec.Command("nsenter", "--mount", "--target", strconv.Itoa(d.holder), "mount", "--options-mode=ignore", "-o", "remount,"+options, d.mount).CombinedOutput()
	if err != nil {
		d.t.Fatalf("remount %s: %v: %s", options, err, output)
	}
}

// fill takes every block, and then every name, that is free.
func (d disk) fill() {
	for i := 0; os.WriteFile(filepath.Join(d.path, fmt.Sprint("filler", i)), nil, 0o600) == nil; i++ {
		_ = os.WriteFile(filepath.Join(d.path, fmt.Sprint("filler", i)), make([]byte, 1<<16), 0o600) // as much as fits
	}
}

func TestABadDiskStopsNoRoutingAndLosesNothing(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		spoil  func(disk)
		remedy string
	}{
		"full":      {disk.fill, "free some space"},
		"read-only": {func(d disk) { d.remount("ro") }, "remount,rw"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := prepare(t, topology.Chains("a-b-c thief"))
			ca := m.enrollOffline()
			b, list := m.Node("b"), ca.file("revocations.toml")
			disk := m.moveToDisk("b")
			must(t, m.Start())
			m.awaitNeighbors()
			ca.run("revoke", "thief")

			c.spoil(disk)
			output, _ := b.Castord("revoke", list)
			mustContain(t, output, c.remedy)
			eventually(t, patience, "c has the revocation from b", func() bool { return len(m.status("c").Revoked) == 1 })
			m.mustCarry("a", "c")
			output, _ = b.Castord("init", "--channel", "6")
			mustContain(t, output, c.remedy)
			m.castord("b", "check")

			// It also starts on that disk, where it can make no control socket.
			m.shutDown("b")
			c.spoil(disk)
			var err error
			b.Daemon, err = b.Host.Start(exec.Command(castord, "run", "--dir", b.Dir))
			must(t, err)
			eventually(t, patience, "b has the revocation back", func() bool {
				return strings.Contains(b.Daemon.Output(), "revocations not stored") || b.Daemon.Exited()
			})
			mustContain(t, b.Daemon.Output(), "no control socket", c.remedy)
			m.mustCarry("a", "c")

			disk.remount("rw,size=1m,nr_inodes=100")
			eventually(t, patience, "b has a control socket", func() bool {
				status, _ := b.Status()
				return slices.Contains(status.Revoked, m.status("thief").ID)
			})
			m.shutDown("b")
			if stored, err := store.LoadRevocations(b.Layout()); len(stored) != 1 {
				t.Errorf("%d revocations are stored: %v", len(stored), err)
			}
		})
	}
}
