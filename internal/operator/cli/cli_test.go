package cli

import (
	"context"
	"os"
	"strings"
	"testing"

	"castor/internal/operator/control"
	"castor/internal/operator/control/controltest"
	"castor/internal/operator/store"
)

const testSecret = "walnut ferry oblong sticker café"

// here is the layout of every test's node, relative to the test's own directory.
var here = store.NewLayout("node")

type outcome struct {
	code     int
	out, err string
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// castord runs a command line on the test's node, with the secret on standard input.
func castord(ctx context.Context, line string) outcome { return castordReading(ctx, testSecret, line) }

func castordReading(ctx context.Context, input, line string) outcome {
	var out, errOut strings.Builder
	code := Main(ctx, strings.Fields("--dir "+here.Dir+" "+line), Streams{In: strings.NewReader(input), Out: &out, Err: &errOut})
	return outcome{code, out.String(), errOut.String()}
}

// expect checks the exit code, and that each phrase was printed.
func (o outcome) expect(t *testing.T, code int, phrases ...string) outcome {
	t.Helper()
	if o.code != code {
		t.Fatalf("exit code %d, want %d:\n%s%s", o.code, code, o.out, o.err)
	}
	for _, phrase := range phrases {
		if !strings.Contains(o.out+o.err, phrase) {
			t.Errorf("want %q in:\n%s%s", phrase, o.out, o.err)
		}
	}
	return o
}

func pretendToRun(t *testing.T, status control.Status) {
	t.Helper()
	t.Chdir(t.TempDir())
	must(t, os.Mkdir(here.Dir, 0o700))
	server, err := control.Listen(here.Socket(), controltest.Daemon{State: status})
	must(t, err)
	t.Cleanup(func() { must(t, server.Close()) })
}

func TestWrongUsageExitsWith2AndWritesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	const valid = "init --secret-file - --name alice --interface mesh0 "
	for line, want := range map[string]string{
		"":                                "Available Commands",
		"statsu":                          "status",
		"status --jsno":                   "--jsno",
		"status extra":                    "takes no argument",
		"doctor --json --report":          "leave --json out",
		"check --dir=":                    "--dir is empty",
		"help nonsense":                   "nonsense",
		"completion":                      "bash",
		"completion csh":                  "csh",
		"ping":                            "one node's name",
		"ping not_a_name":                 "not a node name",
		"ping bob -i 0":                   "at least 10ms",
		"ping bob -c -1":                  "--count",
		"init":                            "--name, --interface, --secret-file",
		valid + "--name Alice":            "not a node name",
		valid + "--interface mesh0":       "named twice",
		valid + "--secret-file=":          "--secret-file",
		valid + "--ipv4 10.77.0.5":        "write 10.77.0.5/16",
		valid + "--ipv4 10.77.0.0/16":     "first or last",
		valid + "--listen 70000":          "not a UDP port",
		valid + "--peer hub":              "not a host with a UDP port",
		valid + "--peer a:1 --peer A:1":   "named twice",
		"run --peer bob.mesh:4777":        "inside the mesh",
		valid + "--channel 15":            "does not exist",
		valid + "--mode none --ssid camp": "no effect",
	} {
		t.Run(line, func(t *testing.T) {
			if got := castord(t.Context(), line).expect(t, exitUsage, want); got.out != "" {
				t.Errorf("on standard output: %s", got.out)
			}
		})
	}
	if files, _ := os.ReadDir("."); len(files) > 0 {
		t.Errorf("written: %v", files)
	}
}

func TestCommandsThatNeedNoNode(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, want := range map[string]string{
		"--help":          "castord init",
		"help init":       "--secret-file",
		"version":         "(protocol 1, go",
		"--version":       "castord",
		"completion bash": "__start_castord",
		"completion zsh":  "#compdef castord",
		"completion fish": "complete -c castord",
	} {
		castord(t.Context(), line).expect(t, exitOK, want)
	}
}

func TestCommandsSayWhatComesFirst(t *testing.T) {
	t.Chdir(t.TempDir())
	castord(t.Context(), "check").expect(t, exitFailure, "castord init --dir node")
	for _, line := range []string{"status", "status --watch", "ping bob"} {
		castord(t.Context(), line).expect(t, exitFailure, "not running", "castord run --dir node")
	}
}
