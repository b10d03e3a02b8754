//go:build netns && compat

package netns

import "testing"

func TestCompatAReleaseRelaysPlainHosts(t *testing.T) {
	forEachRelease(t, func(t *testing.T, release build) {
		c := newCampus(t, "a-relay-b", "ann", "bob")
		c.Node("relay").Program = release.castord()
		ca := newOffice(t, castord)
		c.enroll(ca, "relay")
		c.enroll(ca, "a", "--clients") // a field that the release does not know
		c.enroll(ca, "b", "--clients")
		c.serve("north", "a")
		c.serve("south", "b")
		c.run()
		c.join("ann", "north", "bob", "south")
		bob := c.phones["bob"]
		c.mustTransferTo("ann", "bob", bob.ipv4.String(), bob.ipv6.String())
		mustContain(t, c.dig("ann", bob.nameServer, "53", "bob.mesh"), bob.ipv4.String())
		c.mustCarry("a", "relay")
	})
}
