//go:build !race

package traps

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"castor/internal/sim/result"
)

// edit replaces the one occurrence of a text in a package under internal/. Edits are for
// cryptographic checks alone, which must have no switch.
type edit struct{ pkg, old, with string }

// build returns the path of the measure command, with the edits applied.
func build(t *testing.T, edits []edit) string {
	t.Helper()
	dir, replaced := t.TempDir(), map[string]string{}
	for _, e := range edits {
		path := e.locate(t)
		text := read(t, path)
		if copied, edited := replaced[path]; edited {
			text = read(t, copied)
		}
		replaced[path] = filepath.Join(dir, e.pkg+"-"+filepath.Base(path))
		write(t, replaced[path], []byte(strings.Replace(text, e.old, e.with, 1)))
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replaced})
	if err != nil {
		t.Fatal(err)
	}
	overlayPath, program := filepath.Join(dir, "overlay.json"), filepath.Join(dir, "measure")
	write(t, overlayPath, overlay)
	cmd := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-overlay", overlayPath, "-o", program, "./measure")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("the edited core does not build: bring the trap's edits up to date with it: %v\n%s", err, out)
	}
	return program
}

func (e edit) locate(t *testing.T) (path string) {
	t.Helper()
	root, err := filepath.Abs(filepath.Join("..", "..", "internal", e.pkg))
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(root, "*.go")) // none is reported below
	count := 0
	for _, file := range files {
		if n := strings.Count(read(t, file), e.old); n > 0 && !strings.HasSuffix(file, "_test.go") {
			path, count = file, count+n
		}
	}
	if count != 1 {
		t.Fatalf("internal/%s has %q %d times, not once: make the edit remove the defence as it is now written", e.pkg, e.old, count)
	}
	return path
}

// runEdited is Trial.Run on a core that is built with the edits.
func runEdited(t *testing.T, trial Trial, edits []edit) (runs []result.Summary) {
	t.Helper()
	request, err := json.Marshal(trial)
	if err != nil {
		t.Fatal(err)
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), build(t, edits))
	cmd.Stdin, cmd.Stderr = bytes.NewReader(request), &stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &runs)
	}
	if err != nil {
		t.Fatalf("%v: %s", err, &stderr)
	}
	return runs
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t *testing.T, path string, text []byte) {
	t.Helper()
	if err := os.WriteFile(path, text, 0o600); err != nil {
		t.Fatal(err)
	}
}
