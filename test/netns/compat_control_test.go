//go:build netns && compat

package netns

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"castor/internal/lab"
	"castor/test/compat/surface"
)

// operator runs one build's commands against the daemon of "src", and notes what they show.
type operator struct {
	*mesh
	cli           build
	keys, metrics surface.List
}

func TestCompatSurfaceOfARunningDaemon(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		now := current(t)
		pairs := [][2]build{{release, release}, {now, now}, {release, now}, {now, release}}
		seen := make([]*operator, len(pairs))
		name := func(i int) string { return pairs[i][0].name + " asks " + pairs[i][1].name }
		if !t.Run("operate", func(t *testing.T) {
			for i, pair := range pairs {
				t.Run(name(i), func(t *testing.T) {
					t.Parallel()
					seen[i] = operate(t, pair[0], pair[1])
				})
			}
		}) {
			return
		}
		if slices.Contains(seen, nil) {
			t.Fatal("the comparison needs all four pairs: pick this test whole")
		}
		if empty := seen[0].keys.EmptyLists(); len(empty) > 0 {
			t.Errorf("the test never fills these lists of the release, and so misses their keys: %q", empty)
		}
		for i := 1; i < len(pairs); i++ {
			mustKeep(t, "JSON keys when "+name(i), seen[0].keys, seen[i].keys)
		}
		mustKeep(t, "metrics", seen[0].metrics, seen[1].metrics)
		var asked surface.List
		for _, key := range seen[0].keys {
			command, _, _ := strings.Cut(key, " --json")
			asked = append(asked, command)
		}
		mustKeep(t, "commands whose --json is tested", surface.Matches(`^(.*) --json$`, strings.Join(commandsOf(t, release.castord()), "\n")), asked)
	})
}

// operate uses every request of the control socket, in a mesh that fills every list.
func operate(t *testing.T, cli, daemon build) *operator {
	o := &operator{mesh: siteMesh(t, "dst-src-other", "pc2"), cli: cli}
	o.cable("dst", "pc2", "192.168.2", "fd00:2")
	o.install(daemon, "src")
	o.configure("src", fmt.Sprintf("[routes]\naccept = true\n[metrics]\nlisten = %q\n", metricsAddress))
	must(t, o.Node("dst").Init(lab.Secret, "--advertise", "192.168.2.0/24"))
	must(t, o.Node("other").Init("not "+lab.Secret))
	o.note("doctor") // it gives remedies while no daemon runs
	must(t, o.Start())
	o.lookAround()
	o.acceptNewKey()
	o.revokeOther()
	return o
}

func (o *operator) run(command string, args ...string) (string, error) {
	src := *o.Node("src")
	src.Program = o.cli.castord()
	return src.Castord(command, args...)
}

func (o *operator) mustRun(command string, args ...string) string {
	o.t.Helper()
	output, err := o.run(command, args...)
	must(o.t, err)
	return output
}

// note keeps the keys that a command prints, and returns its output.
func (o *operator) note(command string, args ...string) string {
	o.t.Helper()
	output, err := o.run(command, append(args, "--json")...)
	if command != "doctor" { // its exit code is a verdict on the machine too
		must(o.t, err)
	}
	o.keys = append(o.keys, listJSON(o.t, output).Under(command+" --json")...)
	return output
}

func (o *operator) lookAround() {
	t, dst := o.t, o.Node("dst")
	o.awaitRoutes("src", 1)
	eventually(t, patience, "src hears the stranger", func() bool { return o.hasStranger("src", "other_mesh") })
	mustContain(t, o.note("ping", "dst", "--count", "1"), dst.IPv4.String(), `"received": 1`)
	mustContain(t, o.note("nodes"), dst.IPv6.String(), "192.168.2.0/24")
	o.team("239.1.2.3", "dst").mustDeliverAll(3, 256)
	mustContain(t, o.note("status"), dst.IPv6.String(), "other_mesh", "239.1.2.3", "192.168.2.0/24")
	mustContain(t, o.mustRun("status"), dst.IPv4.String())
	o.note("doctor")
	if _, err := o.run("ping", "nobody", "--count", "1"); exitCode(err) != 1 {
		t.Errorf("a ping that fails must exit 1, got %v", err)
	}
	page, err := o.scrape("src")
	must(t, err)
	o.metrics = surface.Metrics(page)
}

func (o *operator) acceptNewKey() {
	t, dst := o.t, o.Node("dst")
	o.shutDown("dst")
	must(t, dst.Init(lab.Secret))
	must(t, dst.Start())
	eventually(t, patience, "src reports a conflict", func() bool { return len(o.status("src").Conflicts) > 0 })
	mustContain(t, o.note("status"), "castord accept")
	o.mustRun("accept", "dst")
	o.mustResolve("src", "dst")
}

func (o *operator) revokeOther() {
	o.shutDown("src")
	o.shutDown("other")
	ca := newOffice(o.t, o.cli.castord())
	o.enroll(ca, "src")
	o.enroll(ca, "other", "--advertise", "192.168.3.0/24")
	ca.run("revoke", "other")
	o.keys = append(o.keys, listJSON(o.t, ca.run("show", "--json")).Under("ca show --json")...)
	must(o.t, o.Node("src").Start())
	o.mustRun("revoke", ca.file("revocations.toml"))
	mustContain(o.t, o.note("status"), o.credentials("other").Certificate.ID.String())
}
