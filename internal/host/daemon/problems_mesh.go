package daemon

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"castor/internal/host/problem"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/resolve"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
)

const (
	// expiryNotice is how many days ahead a certificate's end is announced.
	expiryNotice = 14
	// A node that has heard refusedFrames frames in refusedAfter or more, and made no link, is being turned away.
	refusedFrames = 8
	refusedAfter  = 5 * time.Second
)

// meshFindings words the problems that the core knows of.
type meshFindings struct {
	own      *identity.Certificate
	layout   store.Layout
	settings *config.Config
	status   node.Status
	found    problem.List
}

// solitude follows a node without neighbours. Its zero value is that of a node that has just started.
type solitude struct {
	accompanied bool
	// since is the uptime at which it was first found alone, with the counts at that time.
	since              time.Duration
	frames, handshakes uint64
	// latestFrames was first seen at the uptime heard.
	latestFrames uint64
	heard        time.Duration
}

// turnedAway reports whether members keep being heard, and no link comes of it. A member does not
// say why it breaks off a handshake, so a node that was revoked in its absence has only this to go by.
func (s *solitude) turnedAway(uptime time.Duration, status node.Status) bool {
	counters := status.Counters
	accompanied := len(status.Strangers) > 0 || slices.ContainsFunc(status.Neighbors, func(n link.Status) bool { return n.Usable })
	if accompanied || s.accompanied || counters.LinkHandshakes != s.handshakes || uptime-s.heard > 2*problemLogPeriod {
		*s = solitude{accompanied, uptime, counters.FramesReceived, counters.LinkHandshakes, counters.FramesReceived, uptime}
	}
	if counters.FramesReceived > s.latestFrames {
		s.latestFrames, s.heard = counters.FramesReceived, uptime
	}
	return uptime-s.since >= refusedAfter && s.latestFrames-s.frames >= refusedFrames && uptime-s.heard < 4*refusedAfter
}

func (m *meshFindings) checkMembership(now time.Time, turnedAway bool) {
	const renew = `have the authority sign this node's request again, and take that with "castord init --certificate"`
	today := identity.DayOf(now)
	revoked := slices.ContainsFunc(m.status.Revoked, func(r identity.Revocation) bool { return r.ID() == m.own.ID })
	switch {
	case revoked && !m.own.Offline:
		m.found.Fail(problem.Membership, "this node has been put out of the mesh, so no member deals with it",
			fmt.Sprintf(`delete %s and %s, and run "%s" with the mesh's secret`, m.layout.Key(), m.layout.Certificate(), m.layout.Command("init")))
	case revoked:
		m.found.Fail(problem.Membership, "the authority has revoked this node's key, so no member deals with it",
			fmt.Sprintf(`delete %s and %s, and ask to be admitted again with "%s --request"`, m.layout.Key(), m.layout.Certificate(), m.layout.Command("init")))
	case m.own.Expired(today):
		m.found.Fail(problem.Membership, fmt.Sprintf("this node's certificate ended on %s, and its clock says %s", m.own.Expires, today), "correct the clock, or "+renew)
	case turnedAway && m.own.Offline:
		m.found.Warn(problem.Membership, "members are in range but break off each handshake, as they do if this node's key is revoked or its certificate has expired",
			`read the reason under STRANGER in "castord status" on one of them`)
	case m.own.Expired(today + expiryNotice):
		m.found.Warn(problem.Membership, fmt.Sprintf("this node's certificate ends on %s", m.own.Expires), renew)
	}
}

func (m *meshFindings) checkRefusals() {
	for _, r := range m.status.Refusals {
		switch r.Kind {
		case resolve.NoRouteBack:
			m.nameMissingRoute(r)
		case resolve.UnservedSource:
			m.found.Warn(problem.Sources, fmt.Sprintf("packets from %s are dropped, as this node neither has that address nor serves its subnet", r.Source.Addr()),
				"offer that subnet with --advertise, masquerade it, or have the program use this node's own address")
		case resolve.PeerHasNoRouteBack:
			m.found.Warn(problem.Sources, fmt.Sprintf("%s drops the packets from this node's subnet %s, as it takes no route back", r.Peer, r.Source),
				fmt.Sprintf(`on %s, run "castord init --accept-routes" and reload; "castord doctor" there says if more is needed`, r.Peer))
		case resolve.PeerDisputesAddress:
			m.found.Fail(problem.Claims, fmt.Sprintf("%s knows another node by this node's address %s, and drops this node's IPv4 packets", r.Peer, r.Source.Addr()),
				fmt.Sprintf(`run "%s" here with another --ipv4, and restart castord; if this node was reinstalled, run "castord accept %s" on %s`,
					m.layout.Command("init"), r.Source.Addr(), r.Peer))
		case resolve.PeerDisputesName:
			m.found.Warn(problem.Claims, fmt.Sprintf("%s knows another node by this node's name, %s", r.Peer, m.own.Name),
				fmt.Sprintf(`run "%s" here with another --name, and restart castord; if this node was reinstalled, run "castord accept %s" on %s`,
					m.layout.Command("init"), m.own.Name, r.Peer))
		}
	}
}

func (m *meshFindings) nameMissingRoute(r resolve.Refusal) {
	text := fmt.Sprintf("packets from %s, behind %s, are dropped, as this node takes no route back", r.Source, r.Peer)
	at := slices.IndexFunc(m.status.Subnets, func(s subnet.Status) bool { return s.Subnet == r.Source && s.Via.Name == r.Peer })
	switch {
	case !m.settings.Routes.Accept:
		m.found.Fail(problem.Sources, text, fmt.Sprintf(`run "%s --accept-routes", and reload castord`, m.layout.Command("init")))
	case at >= 0 && m.status.Subnets[at].State == subnet.Untrusted:
		m.found.Warn(problem.Sources, text, fmt.Sprintf("add %q to from under [routes], and reload castord", r.Peer))
	default:
		m.found.Warn(problem.Sources, text, "this host or another node has a route to those addresses too: renumber one of the two networks")
	}
}

// reasonFor says why a subnet is not in use, or "".
func reasonFor(s subnet.Status, own *identity.Certificate, withdrawn map[netip.Prefix]withdrawal) string {
	switch {
	case s.State == subnet.Withdrawn && s.Via == own:
		return withdrawn[s.Subnet].reason
	case s.State == subnet.Withdrawn:
		return s.Via.Name + " can't reach it now"
	case s.State == subnet.Silent:
		return s.Via.Name + " does not answer"
	case s.State == subnet.Untrusted:
		return s.Via.Name + " is not in from under [routes]"
	case s.State == subnet.Local && s.Clash.IsValid():
		return "it lies within this host's own " + s.Clash.String()
	case s.State == subnet.Local:
		return "its addresses are reserved"
	}
	return ""
}

func (m *meshFindings) checkSubnets(withdrawn map[netip.Prefix]withdrawal) {
	works := map[netip.Prefix]bool{}
	for _, s := range m.status.Subnets {
		works[s.Subnet] = works[s.Subnet] || s.State == subnet.Active || s.State == subnet.Standby || s.State == subnet.Served
	}
	for _, s := range m.status.Subnets {
		reason := reasonFor(s, m.own, withdrawn)
		text := fmt.Sprintf("%s, which %s offers, is not in use: %s", s.Subnet, s.Via.Name, reason)
		switch {
		case reason == "":
		case s.Via == m.own:
			m.found.Fail(problem.Subnets, fmt.Sprintf("this node's subnet %s is withdrawn: %s", s.Subnet, reason), withdrawn[s.Subnet].remedy)
		case works[s.Subnet], s.State == subnet.Untrusted: // no traffic stops, or the operator has chosen so
		case s.State == subnet.Local:
			m.found.Warn(problem.Subnets, text, "none, if the two are one network; otherwise renumber one of them")
		default:
			m.found.Warn(problem.Subnets, text, fmt.Sprintf(`run "castord doctor" on %s`, s.Via.Name))
		}
	}
}

func (m *meshFindings) checkLinks(interfaces []interfaceView) {
	for _, i := range interfaces {
		first := len(m.found)
		if i.State != control.StateMissing && i.MTU > 0 && i.MTU < link.MinMTU {
			m.found.Fail(problem.MTU, fmt.Sprintf("%s has an MTU of %d, and castord needs %d", i.Name, i.MTU, link.MinMTU), "ip link set "+i.Name+" mtu 1500")
		}
		for _, n := range m.status.Neighbors {
			if n.Port != i.number || !n.Usable {
				continue
			}
			name := n.Certificate.Name
			if n.Loss >= link.PoorLoss {
				m.found.Warn(problem.Links, fmt.Sprintf("the link to %s on %s loses %.0f%% of its frames", name, i.Name, 100*n.Loss),
					fmt.Sprintf("move an antenna, try another channel, or put a node between this one and %s; on a cable, check the cable and the switches", name))
			}
			if n.MTU < n.StatedMTU {
				m.found.Warn(problem.Links,
					fmt.Sprintf("the link to %s on %s drops frames over %d bytes, though its MTU is %d, so castord sends fragments", name, i.Name, n.MTU, n.StatedMTU),
					fmt.Sprintf("raise the MTU of the bridge or tunnel between the two, or: ip link set %s mtu %d", i.Name, n.MTU))
			}
		}
		for at := first; at < len(m.found); at++ {
			m.found[at].Interface = i.Name
		}
	}
}
