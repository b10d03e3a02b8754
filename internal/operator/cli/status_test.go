package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"strings"
	"testing"

	"castor/internal/base/golden"
	"castor/internal/operator/control"
	"castor/internal/operator/control/controltest"
)

func TestOutputKeepsItsShape(t *testing.T) {
	pretendToRun(t, controltest.Busy())
	for file, line := range map[string]string{
		"status.txt":  "status",
		"status.json": "status --json",
		"ping.txt":    "ping Clinic -c 2 -i 10ms",
		"ping.json":   "ping 10.77.0.3 -c 1 --json",
	} {
		golden.Check(t, file, castord(t.Context(), line).expect(t, exitOK).out)
	}
}

func TestPingFailsWithoutAnAnswer(t *testing.T) {
	pretendToRun(t, controltest.Busy())
	castord(t.Context(), "ping nobody -c 1").expect(t, exitFailure, "nobody: no answer", "0 of 1 answered")
	castord(t.Context(), "ping camp").expect(t, exitFailure, "camp is this node")
}

func TestPingCompletesNames(t *testing.T) {
	pretendToRun(t, controltest.Busy())
	var out strings.Builder
	Main(t.Context(), []string{"__complete", "ping", "--dir", here.Dir, ""}, Streams{Out: &out, Err: io.Discard})
	if !strings.HasPrefix(out.String(), "clinic\nridge\n:") {
		t.Errorf("got %q", &out)
	}
}

func TestTextFromTheAirStaysText(t *testing.T) {
	const hostile = "a\x1b[2J\n\t\u009b\u202e\xff"
	plain, status := controltest.Busy(), controltest.Busy()
	status.Interfaces[0].WiFi.SSID, status.Interfaces[0].WiFi.Problems[0].Text = hostile, hostile
	status.Neighbors[0].Name, status.Peers[0].Name, status.Conflicts[0].Name, status.Flows[0].NextHop = hostile, hostile, hostile, hostile
	got := renderStatus(status, status)
	if strings.ContainsAny(got, "\x1b\t\u009b\u202e") || strings.Count(got, "\n") != strings.Count(renderStatus(plain, plain), "\n") {
		t.Errorf("got %q", got)
	}
}

func TestWatchMarksNewDrops(t *testing.T) {
	now := controltest.Busy()
	now.Drops["no_route"] += 2
	if got := renderStatus(now, controltest.Busy()); !strings.Contains(got, "Dropped: 5 no_route (+2), 17 other_mesh\n") {
		t.Errorf("got %s", got)
	}
}

func TestWatchPrintsAnObjectToALineUntilInterrupted(t *testing.T) {
	pretendToRun(t, controltest.Busy())
	ctx, interrupt := context.WithCancel(t.Context())
	reader, writer := io.Pipe()
	exit := make(chan int)
	go func() {
		exit <- Main(ctx, []string{"status", "--watch", "--json", "--dir", here.Dir}, Streams{Out: writer, Err: writer})
	}()
	lines := bufio.NewScanner(reader)
	for range 2 {
		var status control.Status
		if !lines.Scan() || json.Unmarshal(lines.Bytes(), &status) != nil || status.Name != "camp" {
			t.Errorf("got %s", lines.Text())
		}
	}
	interrupt()
	if code := <-exit; code != exitOK {
		t.Errorf("exit code %d", code)
	}
}

func TestWatchNeverScrolls(t *testing.T) {
	got := fitScreen(strings.Repeat("x", 25)+"\nb\nc\nd\ne\n", 20, 5)
	got = strings.NewReplacer(cursorHome, "", eraseLine, "", eraseBelow, "").Replace(got)
	if want := strings.Repeat("x", 20) + "\nxxxxx\nb\n(3 more lines)\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
