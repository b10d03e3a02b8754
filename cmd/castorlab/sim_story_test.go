package main

import (
	"strings"
	"testing"

	"castor/internal/base/golden"
)

// With this seed, the route first leads through the blackhole.
const detourStory = "sim testdata/detour.toml --seed 3 --story 1 "

func TestStoryOfABlackholeBeingRoutedAround(t *testing.T) {
	golden.Check(t, "detour.txt", simOutput(t, detourStory))
}

func TestEveryStepLeavesOutAndFoldsNothing(t *testing.T) {
	brief, full := simOutput(t, detourStory), simOutput(t, detourStory+"--every-step")
	for _, routine := range []string{"unicast: the best hop is trusted [carol]", "delivered [dave]", "ACK came [carol]"} {
		if strings.Contains(brief, routine) || !strings.Contains(full, routine) {
			t.Errorf("want %q with --every-step, and only then", routine)
		}
	}
	// Here alice has no hop in reserve, and floods.
	const flooding = detourStory + "--without adverts "
	brief, full = simOutput(t, flooding), simOutput(t, flooding+"--every-step")
	if !strings.Contains(brief, " relays ") || strings.Contains(full, " relays ") {
		t.Error("want folded lines without --every-step, and only then")
	}
}

func TestStoryExplainsBadInput(t *testing.T) {
	for args, remedy := range map[string]string{
		"--story 0":                          "from 1 to 5",
		"--story -1":                         "from 1 to 5",
		"--story 6":                          "from 1 to 5",
		"--story 1 --runs 2":                 "leave out --runs",
		"--story 1 --sweep traffic.rate=1,2": "--set",
		"--story 1 --protocol castor,castor-paper": "one name",
		"--story 1 --protocol aodv":                "use --protocol castor",
		"--story 1 --json":                         "leave out --json",
		"--story 1 --details":                      "leave out --details",
		"--story 1 --plots plots":                  "leave out --plots",
		"--story 1 --list":                         "leave out --list",
		"--story 1 --show":                         "leave out --show",
		"--every-step":                             "add --story",
	} {
		var out strings.Builder
		status := run(t.Context(), strings.Fields(smallSim+args), &out, &out)
		if status != exitUsage || !strings.Contains(out.String(), remedy) {
			t.Errorf("castorlab sim %s: status %d, want %d and %q in:\n%s", args, status, exitUsage, remedy, &out)
		}
	}
}
