//go:build netns && compat

package netns

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"castor/internal/lab"
	"castor/internal/lab/topology"
	"castor/test/compat/surface"
)

func mustKeep(t *testing.T, what string, released, now surface.List) {
	t.Helper()
	t.Logf("%s: %d of the release to keep", what, len(released.Set()))
	if err := surface.Kept(released, now); err != nil {
		t.Errorf("%s: %v", what, err)
	}
}

// mustKeepOfEachRelease fails unless the current build has all that is listed of a release.
func mustKeepOfEachRelease(t *testing.T, what string, list func(*testing.T, build) surface.List) {
	forEachRelease(t, func(t *testing.T, release build) { mustKeep(t, what, list(t, release), list(t, current(t))) })
}

func listing(parse func(string) (surface.List, error)) func(*testing.T, string) surface.List {
	return func(t *testing.T, text string) surface.List {
		t.Helper()
		list, err := parse(text)
		if err != nil || len(list) == 0 {
			t.Fatalf("no key is found (error: %v) in:\n%s", err, text)
		}
		return list
	}
}

var listJSON, listValues, listTOML = listing(surface.JSON), listing(surface.JSONValues), listing(surface.TOML)

// printed returns the standard output of a program that must succeed, and needs no network.
func printed(t *testing.T, program string, args ...string) string {
	t.Helper()
	var problems strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stderr = &problems
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", cmd, err, &problems)
	}
	return string(output)
}

func commandsOf(t *testing.T, program string) surface.List {
	list := surface.Commands(func(words ...string) string { return printed(t, program, append(words, "--help")...) })
	mustContain(t, strings.Join(list, "\n"), "--help", "--json") // or no flag or no command was found
	return list
}

func TestCompatSurfaceCommandsAndFlags(t *testing.T) {
	mustKeepOfEachRelease(t, "commands and flags", func(t *testing.T, b build) surface.List { return commandsOf(t, b.castord()) })
}

func TestCompatSurfaceMakeTargets(t *testing.T) {
	mustKeepOfEachRelease(t, "make targets", func(t *testing.T, b build) surface.List {
		return surface.MakeTargets(printed(t, "env", "-u", "MAKEFLAGS", "LC_ALL=C", "make", "-C", b.tree, "--dry-run", "--print-data-base", "help"))
	})
}

// The golden files have keys that no lab shows, such as a radio's. Unit tests hold the code to them.
func TestCompatSurfaceGoldenJSON(t *testing.T) {
	mustKeepOfEachRelease(t, "JSON keys", func(t *testing.T, b build) (list surface.List) {
		for _, path := range []string{"cli/testdata/status.json", "cli/testdata/ping.json", "lab/bench/testdata/report.json", "sim/result/testdata/summary.json"} {
			list = append(list, listJSON(t, readFile(t, b.internal(t, path)[0])).Under(path)...)
		}
		return list
	})
}

var commentedKey = regexp.MustCompile(`(?m)^#(\w+ = )`)

func TestCompatSurfaceConfigKeys(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		const reference = "configs/castord.toml"
		mustKeep(t, "defaults", listTOML(t, release.read(t, reference)), listTOML(t, current(t).read(t, reference)))
		// An unknown key is an error, so a config that passes has none.
		m := prepare(t, topology.Chains("a"))
		m.writeConfig("a", commentedKey.ReplaceAllString(release.read(t, reference), "$1"))
		mustContain(t, m.castord("a", "check"), "valid")
	})
}

// outcomes run in order, in one folder, and without a daemon.
var outcomes = []string{
	"", "version", "--version", "--help", "help ping", "completion bash", "completion", "nonsense", "status --nonsense", "status extra",
	"check", "run", "doctor", "init", "init --name Not_A_Name --interface wlan0 --secret-file secret",
	"init --name a --interface wlan0 --secret-file absent", "init --name a --interface wlan0 --secret-file secret",
	"init", "init --secret-file other", "check", "doctor", "clean",
	"status", "nodes", "accept b", "accept", "ping b", "ping", "ping b --interval 1ms", "revoke", "revoke absent",
	"ca", "ca show --dir ca", "ca init --dir ca", "ca init --dir ca", "ca show --dir ca", "ca sign absent --dir ca",
	"ca sign --dir ca --name pi --interface wlan0 --node-dir pi", "ca sign --dir ca --name pi --interface wlan0 --node-dir twin",
	"ca revoke nobody --dir ca", "ca revoke pi --dir ca", "revoke ca/revocations.toml --dir pi", "revoke ca/revocations.toml",
}

func TestCompatSurfaceExitCodes(t *testing.T) {
	mustKeepOfEachRelease(t, "exit codes", func(t *testing.T, b build) (list surface.List) {
		host, folder := plainNetwork(t, "a").Host("a"), t.TempDir()
		must(t, os.WriteFile(filepath.Join(folder, "secret"), []byte(lab.Secret), 0o600))
		must(t, os.WriteFile(filepath.Join(folder, "other"), []byte("not "+lab.Secret), 0o600))
		for i, line := range outcomes {
			// The first --dir keeps every command off the system's files.
			cmd := exec.Command(b.castord(), strings.Fields("--dir node "+line)...)
			cmd.Dir = folder
			process, err := host.Start(cmd)
			must(t, err)
			code := 0
			if err := process.Wait(patience); err != nil {
				code = exitCode(err)
			}
			list = append(list, fmt.Sprintf("step %d, castord %s, exits %d", i+1, line, code))
		}
		mustContain(t, strings.Join(list, "\n"), "exits 0", "exits 1", "exits 2")
		return list
	})
}
