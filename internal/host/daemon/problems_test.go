package daemon

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"castor/internal/base/tally"
	"castor/internal/host/problem"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/resolve"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
)

func TestEachOfTheMeshsProblemsIsWordedOnce(t *testing.T) {
	now, lan := time.Date(2031, 1, 10, 0, 0, 0, 0, time.UTC), netip.MustParsePrefix("192.168.1.0/24")
	bob, carol := enroll(t, 2, "bob").Certificate, enroll(t, 3, "carol").Certificate
	offer := func(states ...subnet.State) func(*meshFindings) {
		return func(m *meshFindings) {
			for i, state := range states {
				m.status.Subnets = append(m.status.Subnets, subnet.Status{Subnet: lan, Via: []*identity.Certificate{bob, carol}[i], State: state, Clash: lan})
			}
		}
	}
	refuse := func(kind resolve.RefusalKind) func(*meshFindings) {
		return func(m *meshFindings) { m.status.Refusals = []resolve.Refusal{{Kind: kind, Peer: "bob", Source: lan}} }
	}
	neighbor := func(loss float64, mtu int) func(*meshFindings) {
		return func(m *meshFindings) {
			m.status.Neighbors = []link.Status{{Certificate: bob, Usable: true, Loss: loss, MTU: mtu, StatedMTU: 1500}}
		}
	}
	for i, c := range []struct {
		kind, phrase string
		cause        func(*meshFindings)
	}{
		{"error membership", "ended on 2031-01-09", func(m *meshFindings) { m.own.Expires = identity.DayOf(now) - 1 }},
		{"warning membership", "ends on 2031-01-10", func(m *meshFindings) { m.own.Expires = identity.DayOf(now) }},
		{"", "", func(m *meshFindings) { m.own.Expires = identity.DayOf(now) + expiryNotice }},
		{"warning subnets", "bob can't reach it now", offer(subnet.Withdrawn)},
		{"warning subnets", "bob does not answer", offer(subnet.Silent)},
		{"warning subnets", "this host's own 192.168.1.0/24", offer(subnet.Local)},
		{"", "", offer(subnet.Silent, subnet.Active)},
		{"", "", offer(subnet.Untrusted)},
		{"error sources", "--accept-routes", refuse(resolve.NoRouteBack)},
		{"warning sources", `add "bob" to from`, func(m *meshFindings) {
			m.settings.Routes.Accept = true
			offer(subnet.Untrusted)(m)
			refuse(resolve.NoRouteBack)(m)
		}},
		{"warning sources", "--advertise", refuse(resolve.UnservedSource)},
		{"warning sources", "on bob, run", refuse(resolve.PeerHasNoRouteBack)},
		{"error claims", "--ipv4", refuse(resolve.PeerDisputesAddress)},
		{"warning claims", `"castord accept alice" on bob`, refuse(resolve.PeerDisputesName)},
		{"", "", neighbor(0.1, 1500)},
		{"warning links", "loses 30%", neighbor(0.3, 1500)},
		{"warning links", "ip link set eth0 mtu 1400", neighbor(0, 1400)},
	} {
		m := meshFindings{own: enroll(t, 1, "alice").Certificate, settings: new(config.Config)}
		c.cause(&m)
		m.checkMembership(now, false)
		m.checkRefusals()
		m.checkSubnets(nil)
		m.checkLinks([]interfaceView{{Interface: control.Interface{Name: "eth0", MTU: 1500}}})
		var kinds, words string
		for _, p := range m.found {
			kinds, words = kinds+fmt.Sprint(p.Severity, " ", p.Check), words+p.Text+p.Remedy
		}
		if kinds != c.kind || !strings.Contains(words, c.phrase) {
			t.Errorf("case %d: got %+v, want %q with %q", i, m.found, c.kind, c.phrase)
		}
	}
}

func TestANodeIsTurnedAwayOnlyWhileItHearsMembersInVain(t *testing.T) {
	var s solitude
	for _, step := range []struct {
		second   int
		frames   uint64
		neighbor bool
		want     bool
	}{
		{1, 20, false, false},
		{6, 40, false, true},
		{7, 50, true, false},
		{60, 900, false, false}, // the neighbour has left, and sent those frames before
		{120, 900, false, false},
		{180, 950, false, true},
		{240, 950, false, false},
	} {
		status := node.Status{Counters: tally.Counters{FramesReceived: step.frames}, Neighbors: []link.Status{{Usable: step.neighbor}}}
		if got := s.turnedAway(time.Duration(step.second)*time.Second, status); got != step.want {
			t.Errorf("%+v: got %t", step, got)
		}
	}
}

func TestACrowdOfWarningsBuriesNoError(t *testing.T) {
	var all problem.List
	for range 100 {
		all.Warn(problem.Subnets, "silent", "")
	}
	all.Fail(problem.Firewall, "drops", "")
	got := ranked(all)
	if len(got) != 1+maxAlike || got[0].Check != problem.Firewall || got[maxAlike].Text != "silent (and 92 more of this kind)" {
		t.Errorf("got %+v", got)
	}
}
