package ns3_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/simtest"
)

func TestAProgramThatIsMissingStaleOrBrokenIsExplained(t *testing.T) {
	for script, want := range map[string]string{
		"":                                    "make ns3",
		`printf '\011\011\011\011'; exec cat`: "another version",
		`echo 'assert failed' >&2; exit 3`:    "assert failed",
	} {
		path := filepath.Join(t.TempDir(), "castorlab-ns3")
		if script != "" {
			if err := os.WriteFile(path, []byte("#!/bin/sh\n"+script+"\n"), 0o700); err != nil {
				t.Fatal(err)
			}
		}
		t.Setenv("CASTORLAB_NS3", path)
		_, err := sim.Batch{Seed: 1, Runs: 1}.Run(t.Context(), simtest.ExperimentsOn(t, sim.NS3, "g-call", sim.Oracle))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: got %v, want %q", script, err, want)
		}
	}
}
