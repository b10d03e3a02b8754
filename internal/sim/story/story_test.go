package story_test

import (
	"regexp"
	"strings"
	"testing"

	"castor/internal/sim"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/simtest"
	"castor/internal/sim/story"
)

func framesHash(t *testing.T, e sim.Experiment) string {
	t.Helper()
	summaries, err := sim.Batch{Seed: 1, Runs: 1}.Run(t.Context(), []sim.Experiment{e})
	if err != nil {
		t.Fatal(err)
	}
	return summaries[0].FramesHash
}

func tell(t *testing.T, e sim.Experiment, flow int, detail story.Detail) (text, hash string) {
	t.Helper()
	s, err := story.New(&e.Scenario, 1, flow, detail)
	if err != nil {
		t.Fatal(err)
	}
	p := e.Protocol.(castor.Protocol)
	p.TracerFor = s.TracerFor
	e.Protocol = p
	hash = framesHash(t, e)
	var out strings.Builder
	if err := s.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String(), hash
}

func TestTracingChangesNoFrame(t *testing.T) {
	for _, protocol := range []string{sim.Castor, sim.CastorPaper} {
		e := simtest.Experiments(t, "table1", protocol, "nodes=16", "warmup=2s", "duration=2s",
			"attack.start=1s", "attack.blackhole.count=2", "attack.sybil.count=1", "attack.sybil.identities=2", "attack.restart.count=1")[0]
		untraced := framesHash(t, e)
		for _, detail := range []story.Detail{story.Brief, story.EveryStep} {
			if text, traced := tell(t, e, 1, detail); traced != untraced || !strings.Contains(text, " s1 ") {
				t.Errorf("%s: frames_hash is %s, and %s with this story:\n%s", protocol, untraced, traced, text)
			}
		}
	}
}

func TestAStoryIsOfOneFlow(t *testing.T) {
	e := simtest.Experiments(t, "table1", sim.Castor, "duration=3s", `topology.chains=["a b c d e"]`,
		`traffic.pairs=[["a", "c"], ["a", "e"], ["b", "e"]]`)[0]
	text, _ := tell(t, e, 2, story.EveryStep)
	if !strings.HasPrefix(text, "Flow 2 of 3, seed 1: from a to e. Attackers: none.\n") {
		t.Errorf("the story begins:\n%.200s", text)
	}
	for step, want := range map[string]string{"delivered": "e", "flow is routed": "a"} {
		lines := regexp.MustCompile(`(\w+) +\w+ +`+step).FindAllStringSubmatch(text, -1)
		if len(lines) == 0 {
			t.Errorf("no node says %q", step)
		}
		for _, line := range lines {
			if line[1] != want {
				t.Errorf("a step of another flow: %s", line[0])
			}
		}
	}
}
