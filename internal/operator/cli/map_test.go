package cli

import (
	"context"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"castor/internal/base/golden"
	"castor/internal/operator/control"
	"castor/internal/operator/control/controltest"
)

func TestMapsAndTracesKeepTheirShape(t *testing.T) {
	pretendToRun(t, controltest.Busy())
	for file, line := range map[string]string{
		"map.txt": "map", "map.json": "map --json", "map.dot": "map --dot", "trace.txt": "trace Clinic.mesh", "trace.json": "trace clinic --json",
	} {
		golden.Check(t, file, castord(t.Context(), line).expect(t, exitOK).out)
	}
	castord(t.Context(), "map").expect(t, exitOK, "warning: some nodes have not reported")
	castord(t.Context(), "map --json --dot").expect(t, exitUsage, "leave one out")
	castord(t.Context(), "trace tower").expect(t, exitFailure, "tower does not answer", "the path ends at ridge")
	castord(t.Context(), "trace tower.example.org").expect(t, exitUsage)
	castord(t.Context(), "ping clinic.MESH. -c 1").expect(t, exitOK, "1 of 1 answered")
}

func TestAVersionStaysTextInEveryFormOfTheMap(t *testing.T) {
	const hostile = "\x1b[2J\n\"]; x -- y [label=\"&#27;\\"
	plain, _ := controltest.Daemon{}.Map(t.Context())
	m, _ := controltest.Daemon{}.Map(t.Context())
	m.Nodes[1].Version = hostile
	for _, render := range []func(control.Map) string{renderMap, renderDot} {
		if got := render(m); strings.Contains(got, "\x1b") || strings.Count(got, "\n") != strings.Count(render(plain), "\n") {
			t.Errorf("got %q", got)
		}
	}
	if want := `\n?[2J?\"]; x -- y [label=\"&amp;#27;\\\n`; !strings.Contains(renderDot(m), want) {
		t.Errorf("%s lacks %s", renderDot(m), want)
	}
}

// stalledDaemon answers every probe at one moment, as a flow does that has found its route again.
type stalledDaemon struct {
	controltest.Daemon
	until time.Time
}

func (d stalledDaemon) Ping(context.Context, string) (control.Pong, error) {
	wait := max(time.Until(d.until), 0)
	time.Sleep(wait)
	return control.Pong{Name: "clinic", RTTMillis: float64(wait.Milliseconds()) + 1, PathRTTMillis: 1}, nil
}

func TestPingGoesOnSendingWhileProbesWait(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Mkdir(here.Dir, 0o700))
	server, err := control.Listen(here.Socket(), stalledDaemon{until: time.Now().Add(time.Second)})
	must(t, err)
	defer server.Close()
	var report pingReport
	must(t, json.Unmarshal([]byte(castord(t.Context(), "ping clinic -c 4 -i 10ms --json").expect(t, exitOK).out), &report))
	if len(report.Replies) != 4 || report.Replies[3].RTTMillis <= 1 {
		t.Errorf("the last probe met no stall: %+v", report)
	}
}
