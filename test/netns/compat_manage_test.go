//go:build netns && compat

package netns

import (
	"testing"

	"castor/internal/lab/topology"
)

func TestCompatManagingNamesWhatAReleasedNodeNeeds(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		m := prepare(t, topology.Chains("a-b-old b-lost"))
		m.install(release, "old")
		must(t, m.Start())
		m.awaitNeighbors()
		op := m.managerAt("a")
		mustContain(t, op.order("expel", "lost", "--secret-file", op.secret), "2 of 2 nodes followed", "older release", "old")
		if drops := m.status("old").Drops; drops["malformed"]+drops["bad_proof"] > 0 || op.states()["old"] != "older_release" {
			t.Errorf("the released node has dropped %v", drops)
		}
		m.mustCarry("old", "a")

		op.order("members", op.members)
		op.refused("would be cut off", op.changeSecret()...)
		mustContain(t, op.order(op.changeSecret("--force")...), "older release", "old")

		// With the new secret alone, it has its IPv4 address back. An upgrade brings IPv6 too.
		m.shutDown("old")
		m.castord("old", "init", "--change-mesh", "--secret-file", op.newSecret)
		must(t, m.Node("old").Start())
		eventually(t, patience, "it is back", func() bool { return m.hasNeighbor("old", "b") })
		m.awaitReply(m.stream("a", "old"), 0)
		m.shutDown("old")
		m.Node("old").Program = castord
		must(t, m.Node("old").Start())
		eventually(t, patience, "it has its IPv6 address back", func() bool {
			status, _ := m.Node("old").Status()
			return status.IPv6 == m.Node("old").IPv6 && len(status.Neighbors) == 1
		})
		m.mustCarry("old", "a")

		// A release opens the files that orders have left.
		m.Node("b").Program = release.castord()
		m.castord("b", "check")
	})
}
