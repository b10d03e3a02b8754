package store

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestTheNextWriteRemovesWhatAPowerCutLeft(t *testing.T) {
	layout, afterCut := saved(t), NewLayout(t.TempDir())
	must(t, os.WriteFile(filepath.Join(layout.Dir, ".node.cert.swp"), nil, privateMode))
	must(t, write(layout.Certificate(), []byte("new"), privateMode, func(_, _ string) error {
		return os.CopyFS(afterCut.Dir, os.DirFS(layout.Dir))
	}))
	credentials, err := Load(afterCut)
	must(t, err)
	left, _ := os.ReadDir(afterCut.Dir)
	must(t, Save(afterCut, credentials))
	if files, _ := os.ReadDir(afterCut.Dir); len(left) != 4 || len(files) != 3 || files[0].Name() != ".node.cert.swp" {
		t.Errorf("%v became %v", left, files)
	}
}

func TestAWriteSparesAnotherInProgress(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	must(t, write(path, []byte("slow"), privateMode, func(from, to string) error {
		must(t, Replace(path, []byte("quick"), privateMode))
		return os.Rename(from, to)
	}))
	if got := read(t, path); got != "slow" {
		t.Errorf("the file holds %q", got)
	}
}

func TestAFaultOfTheDiskNamesItsRemedy(t *testing.T) {
	for fault, want := range map[error]string{unix.ENOSPC: "free some space", unix.EROFS: "remount,rw", unix.EIO: "dmesg"} {
		err := write(filepath.Join(t.TempDir(), "file"), nil, privateMode, func(_, _ string) error { return fault })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", fault, err)
		}
	}
}
