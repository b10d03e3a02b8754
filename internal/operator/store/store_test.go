package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"castor/internal/base/golden"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return string(content)
}

func enroll(t *testing.T, seed byte, name string) identity.Credentials {
	t.Helper()
	authority := identity.NewAuthority(identity.Seed{0xa0}, [32]byte{0xad})
	credentials, err := authority.Enroll(identity.NewKey(identity.Seed{seed}), identity.Claims{Name: name})
	must(t, err)
	return credentials
}

func saved(t *testing.T) Layout {
	t.Helper()
	layout := NewLayout(filepath.Join(t.TempDir(), "node"))
	must(t, Save(layout, enroll(t, 1, "alice")))
	return layout
}

func edit(t *testing.T, path string, change func(string) string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(change(read(t, path))), privateMode))
}

func replacing(old, with string) func(string) string {
	return func(text string) string { return strings.ReplaceAll(text, old, with) }
}

func TestFilesOfVersion1(t *testing.T) {
	layout := saved(t)
	golden.Check(t, "v1/node.key", read(t, layout.Key()))
	golden.Check(t, "v1/node.cert", read(t, layout.Certificate()))

	got, err := Load(NewLayout("testdata/v1"))
	must(t, err)
	if want := enroll(t, 1, "alice"); got.Key.Seed() != want.Key.Seed() || got.Mesh != want.Mesh || got.Certificate.Name != "alice" {
		t.Errorf("loaded %+v", got.Certificate)
	}
}

func TestSecretsArePrivateOrCalledOut(t *testing.T) {
	layout := saved(t)
	for _, path := range []string{layout.Key(), layout.Certificate()} {
		if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
			t.Errorf("%s: %v, %v", path, info.Mode(), err)
		}
	}
	must(t, os.Chmod(layout.Key(), 0o640))
	if got := layout.Warnings(); len(got) != 1 || !strings.Contains(got[0], "chmod 600 "+layout.Key()) {
		t.Errorf("warnings: %q", got)
	}
}

func TestKeyIsNeverOverwritten(t *testing.T) {
	layout := saved(t)
	before := read(t, layout.Key()) + read(t, layout.Certificate())
	if Save(layout, enroll(t, 2, "bob")) == nil {
		t.Error("another key was accepted")
	}
	if err := create(layout.Key(), []byte("from a second init at the same time"), privateMode); !errors.Is(err, fs.ErrExist) {
		t.Errorf("create: %v", err)
	}
	if read(t, layout.Key())+read(t, layout.Certificate()) != before {
		t.Error("the files changed")
	}
	edit(t, layout.Key(), replacing("seed", "sead"))
	if err := Save(layout, enroll(t, 1, "alice")); !errors.Is(err, ErrDamaged) {
		t.Errorf("a damaged key may still be repaired, yet Save returned %v", err)
	}
	if files, _ := os.ReadDir(layout.Dir); len(files) != 2 {
		t.Errorf("left behind: %v", files)
	}
}

func TestFilesSurviveEditorsAndNewKeys(t *testing.T) {
	layout := saved(t)
	for _, path := range []string{layout.Key(), layout.Certificate()} {
		edit(t, path, func(text string) string {
			return "\ufeff" + strings.ReplaceAll(text, "\n", " \r\n") + "added_later = 1"
		})
	}
	_, err := Load(layout)
	must(t, err)
}

func TestBadFilesNameCauseAndRemedy(t *testing.T) {
	bob := enroll(t, 2, "bob")
	forBob := func(string) string { return string(formatCertificate(order.State{Credentials: bob})) }
	for name, c := range map[string]struct {
		file   func(Layout) string
		change func(string) string
		want   string
	}{
		"empty key":         {Layout.Key, func(string) string { return "" }, "restore it from a backup"},
		"cut key":           {Layout.Key, func(text string) string { return text[:len(text)-9] }, "restore it from a backup"},
		"flipped bit":       {Layout.Key, replacing(`"AQAA`, `"AQAB`), "does not match its id"},
		"newer key":         {Layout.Key, replacing("version = 1", "version = 2"), "upgrade castord"},
		"swapped files":     {Layout.Key, forBob, "is no castor-key file"},
		"zeroed by a crash": {Layout.Certificate, func(text string) string { return string(make([]byte, len(text))) }, "issue a new one"},
		"another's":         {Layout.Certificate, forBob, "for another key"},
		"bad base64":        {Layout.Certificate, replacing(`certificate = "`, `certificate = "!`), "issue a new one"},
		"newer certificate": {Layout.Certificate, replacing("version = 1", "version = 2"), "upgrade castord"},
	} {
		layout := saved(t)
		edit(t, c.file(layout), c.change)
		_, err := Load(layout)
		if err == nil || !strings.Contains(err.Error(), c.want) || !strings.Contains(err.Error(), c.file(layout)) {
			t.Errorf("%s: got %v, want the path and %q", name, err, c.want)
		} else if strings.Contains(err.Error(), "AAAAAAAA") {
			t.Errorf("%s: the error quotes a secret: %v", name, err)
		}
	}
	if _, err := Load(NewLayout(t.TempDir())); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "castord init --dir ") {
		t.Errorf("before init: %v", err)
	}
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	layout := saved(t)
	before := read(t, layout.Certificate())
	err := write(layout.Certificate(), []byte("new"), privateMode, func(_, _ string) error { return errors.New("disk full") })
	if files, _ := os.ReadDir(layout.Dir); err == nil || len(files) != 2 || read(t, layout.Certificate()) != before {
		t.Errorf("error %v, files %v", err, files)
	}
}

func TestReplaceFollowsALink(t *testing.T) {
	layout := saved(t)
	link := filepath.Join(t.TempDir(), "link")
	must(t, os.Symlink(layout.Certificate(), link))
	must(t, Replace(link, []byte("new"), privateMode))
	if got := read(t, layout.Certificate()); got != "new" {
		t.Errorf("the link's target holds %q", got)
	}
}

func TestAdviceCanBePastedIntoAShell(t *testing.T) {
	for dir, want := range map[string]string{
		"":           "castord run",
		"nodes/a-1":  "castord run --dir nodes/a-1",
		"Al's nodes": `castord run --dir 'Al'\''s nodes'`,
	} {
		if got := NewLayout(dir).Command("run"); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
