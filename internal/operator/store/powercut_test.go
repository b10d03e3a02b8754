//go:build powercut

package store

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"castor/internal/trust/identity"
)

func run(t *testing.T, name string, args ...string) {
	t.Helper()
	if output, err := exec.Command(name, args...).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v: %s", name, err, output)
	}
}

// mount turns off all that ext4 does for programs that forget to sync.
func mount(t *testing.T, image string) Layout {
	t.Helper()
	dir := t.TempDir()
	run(t, "mount", "-o", "loop,data=writeback,noauto_da_alloc,commit=600", image, dir)
	t.Cleanup(func() { run(t, "umount", dir) })
	return NewLayout(filepath.Join(dir, "var", "castor"))
}

// A copy of a mounted image holds only what has reached the disk, as after a power cut.
func TestAPowerCutLeavesTheOldFileOrTheNew(t *testing.T) {
	image := filepath.Join(t.TempDir(), "disk")
	run(t, "mkfs.ext4", "-q", image, "8M")
	layout, alice := mount(t, image), enroll(t, 1, "alice")
	cut := func(when string, least, most int) {
		copied := filepath.Join(t.TempDir(), "disk")
		run(t, "cp", image, copied)
		after := mount(t, copied)
		if _, err := Load(after); err != nil {
			t.Errorf("%s: %v", when, err)
		}
		if list, err := LoadRevocations(after); err != nil || len(list) < least || len(list) > most {
			t.Errorf("%s: %d revocations, %v", when, len(list), err)
		}
	}
	must(t, Save(layout, alice))
	cut("after init", 0, 0)
	must(t, WriteRevocations(layout.Revocations(), make([]identity.Revocation, 1)))
	cut("after the first revocation", 1, 1)

	longer := filepath.Join(t.TempDir(), "longer")
	must(t, WriteRevocations(longer, make([]identity.Revocation, 100)))
	must(t, write(layout.Revocations(), []byte(read(t, longer)), publicMode, func(from, to string) error {
		cut("before the rename", 1, 1)
		err := os.Rename(from, to)
		cut("after the rename", 1, 100)
		return err
	}))
	cut("after the write", 100, 100)
}
