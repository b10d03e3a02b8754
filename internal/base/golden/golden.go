// Package golden compares a test's output with a file in its testdata. Such a
// file pins a format that users rely on, so read the difference before you
// accept it with "go test -update".
package golden

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var (
	update = flag.Bool("update", false, "rewrite the golden files")
	// testdata is found before any test changes its directory.
	testdata, _ = filepath.Abs("testdata")
)

// Check fails the test unless got is the content of testdata/name.
func Check(t *testing.T, name, got string) {
	t.Helper()
	path := filepath.Join(testdata, name)
	if *update {
		if err := os.WriteFile(path, []byte(got), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(string(want), got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", path, diff)
	}
}
