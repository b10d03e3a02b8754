//go:build netns && compat

package netns

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// build is a source tree, and the folder with its programs.
type build struct{ name, tree, bin string }

func (b build) castord() string   { return filepath.Join(b.bin, "castord") }
func (b build) castorlab() string { return filepath.Join(b.bin, "castorlab") }

func (b build) read(t *testing.T, path string) string {
	t.Helper()
	return readFile(t, filepath.Join(b.tree, path))
}

// glob fails unless the pattern finds something in the tree.
func (b build) glob(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(b.tree, pattern))
	if len(paths) == 0 {
		t.Fatalf("%s has no %s (error: %v)", b.name, pattern, err)
	}
	return paths
}

// internal is glob under internal/ and its folders, between which packages have moved.
func (b build) internal(t *testing.T, pattern string) (paths []string) {
	t.Helper()
	for _, folder := range []string{"internal", "internal/*"} {
		found, err := filepath.Glob(filepath.Join(b.tree, folder, pattern))
		must(t, err)
		paths = append(paths, found...)
	}
	if len(paths) == 0 {
		t.Fatalf("%s has no %s under internal", b.name, pattern)
	}
	return paths
}

func current(t *testing.T) build {
	t.Helper()
	tree, err := filepath.Abs("../..")
	must(t, err)
	return build{"current", tree, filepath.Dir(castord)}
}

func releases(t *testing.T) (builds []build) {
	t.Helper()
	for folder := range strings.FieldsSeq(os.Getenv("CASTOR_RELEASES")) {
		tree := filepath.Join(current(t).tree, folder)
		builds = append(builds, build{filepath.Base(tree)[:7], tree, filepath.Join(tree, "bin")})
	}
	if len(builds) == 0 {
		t.Fatal(`no release is given: run "make test-compat", which builds those in test/compat/releases`)
	}
	return builds
}

func forEachRelease(t *testing.T, test func(*testing.T, build)) { forEach(t, releases(t), test) }

func forEach(t *testing.T, builds []build, test func(*testing.T, build)) {
	t.Parallel()
	for _, b := range builds {
		t.Run(b.name, func(t *testing.T) {
			t.Parallel()
			test(t, b)
		})
	}
}

// install gives nodes a build's castord, and the files that it writes.
func (m *mesh) install(b build, names ...string) {
	m.t.Helper()
	for _, name := range names {
		must(m.t, m.Node(name).Install(b.castord()))
	}
}

// upgrade restarts a node with the current castord, on the files that it has.
func (m *mesh) upgrade(name string) {
	m.t.Helper()
	before := m.status(name)
	m.shutDown(name)
	m.Node(name).Program = castord
	must(m.t, m.Node(name).Start())
	after := m.status(name)
	if after.Version == before.Version {
		m.t.Fatalf("%s still runs %s", name, after.Version)
	}
	if after.ID != before.ID || after.Name != before.Name || after.Mesh != before.Mesh || after.IPv4 != before.IPv4 || after.IPv6 != before.IPv6 {
		m.t.Fatalf("the upgrade changed who %s is:\n%+v\n%+v", name, before, after)
	}
}
