//go:build netns

package netns

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"castor/internal/route"
)

func TestDebugLogSaysWhyTheRouteMoved(t *testing.T) {
	t.Parallel()
	m := start(t, "src-a-dst src-b-dst")
	pinger, log := m.steadyStream("src", "dst"), m.Node("src").Daemon.Output
	if strings.Contains(log(), "level=DEBUG") {
		t.Errorf("debug lines at the default level:\n%s", log())
	}
	quiet := m.config("src")
	m.reload("src", m.edit(quiet, `log_level = "info"`, `log_level = "debug"`))

	relay, before := m.relays("src", "dst")[0], len(log())
	must(t, m.Node(relay).Blackhole())
	// If a race has found the other way at once, the flow was never without a route.
	routed := fmt.Sprintf("(%v|%v)", route.FlowRouted, route.HopChanged)
	const ofFlow = `level=DEBUG msg="%v" source=src destination=dst pkt=\d+`
	story := regexp.MustCompile(fmt.Sprintf(`(?s)`+ofFlow+` neighbors=%s\s.*`+ofFlow, route.NoACK, relay, routed))
	eventually(t, patience, "the log blames "+relay+", and then has a route again", func() bool { return story.MatchString(log()[before:]) })
	m.awaitReply(pinger, pinger.Report().Sent+pingsPerSecond)
	if now := m.relays("src", "dst"); slices.Contains(now, relay) {
		t.Errorf("the path still leads over %v", now)
	}
	if strings.Contains(log(), route.TrustedHop.String()) {
		t.Errorf("routine steps are logged:\n%s", log())
	}

	// A new flow has steps of kinds that are far from their rate limits.
	m.reload("src", quiet)
	eventually(t, patience, "the second reload is logged", func() bool { return strings.Count(log(), "msg=reloaded") == 2 })
	m.mustCarry("src", map[string]string{"a": "b", "b": "a"}[relay])
	if after := log()[strings.LastIndex(log(), "msg=reloaded"):]; strings.Contains(after, "level=DEBUG") {
		t.Errorf("debug lines after the level was raised:\n%s", after)
	}
}
