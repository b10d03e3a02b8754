//go:build netns && compat

package netns

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"castor/test/compat/surface"
)

func TestCompatCastorlabCommandsAndFlags(t *testing.T) {
	mustKeepOfEachRelease(t, "commands and flags", func(t *testing.T, b build) surface.List { return commandsOf(t, b.castorlab()) })
}

func TestCompatCastorlabNames(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		for what, c := range map[string]struct{ command, pattern string }{
			"scenarios":      {"sim --list", `^(\S+)`},
			"protocols":      {"sim --help", `NAMES of (.*) \(default`},
			"benchmark rows": {"bench --help", `^  (\w[\w-]*)  `},
		} {
			names := func(b build) surface.List {
				found := surface.Matches(c.pattern, printed(t, b.castorlab(), strings.Fields(c.command)...))
				return surface.Matches(`([\w-]+)`, strings.Join(found, " "))
			}
			mustKeep(t, what, names(release), names(current(t)))
		}
	})
}

// Each of the release's scenarios is read as it is written, and with every key spelt out.
func TestCompatCastorlabScenarioFiles(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		var meant, read surface.List
		whole := filepath.Join(t.TempDir(), "whole.toml")
		for _, path := range release.glob(t, "internal/sim/scenario/named/*.toml") {
			shown := printed(t, release.castorlab(), "sim", "--show", path)
			must(t, os.WriteFile(whole, []byte(shown), 0o600))
			for form, file := range map[string]string{"as written": path, "whole": whole} {
				heading := filepath.Base(path) + ", " + form + ":"
				meant = append(meant, listTOML(t, shown).Under(heading)...)
				read = append(read, listTOML(t, printed(t, current(t).castorlab(), "sim", "--show", file)).Under(heading)...)
			}
		}
		mustKeep(t, "scenarios' settings", meant, read)
	})
}

func TestCompatCastorlabTopologyFiles(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		for _, path := range release.glob(t, "internal/sim/topology/testdata/*.json") {
			size := func(b build) surface.List {
				result := printed(t, b.castorlab(), "sim", path, "--set", "traffic.flows=1", "--duration", "2s", "--json")
				return surface.Matches(`("nodes":\d+)`, result)
			}
			mustKeep(t, "the size of "+filepath.Base(path), size(release), size(current(t)))
		}
	})
}

func TestCompatCastorlabResultKeys(t *testing.T) {
	mustKeepOfEachRelease(t, "JSON keys", func(t *testing.T, b build) surface.List {
		const run = "sim --static --nodes 20 --duration 5s --set measure_from=1s --json"
		return listJSON(t, printed(t, b.castorlab(), strings.Fields(run)...))
	})
}
