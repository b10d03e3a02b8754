package tally

import (
	"strings"
	"testing"
)

func TestEveryReasonKeepsItsPublishedName(t *testing.T) {
	published := strings.Fields(`malformed other_version other_mesh no_link bad_tag replayed bad_handshake
		over_budget table_full bad_proof missing_proof too_many_twins flood_limit no_route leaf bad_ack
		no_session bad_payload wrong_address not_unicast unreachable queue_full congested`)
	named := map[string]bool{}
	for why := range NumReasons {
		if why.String() == "" || named[why.String()] {
			t.Errorf("reason %d has no name of its own", why)
		}
		named[why.String()] = true
	}
	for _, name := range published {
		if !named[name] {
			t.Errorf("no reason is called %s", name)
		}
	}
}
