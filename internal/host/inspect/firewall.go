package inspect

import (
	"fmt"
	"slices"
	"strings"

	"castor/internal/host/firewall"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
	"castor/internal/tun"
)

// A firewall that lets SSH or the web through has been opened on purpose, and is not blamed for the rest.
var commonPorts = []uint16{22, 80, 443}

const ping = 0

func (in *inspection) checkFirewalls() {
	rules := firewall.Open(reconcile.TableName)
	defer rules.Close()
	in.checkListener(rules)
	for _, own := range in.Own {
		outgoing := firewall.Packet{Out: tun.Name, Src: own.Addr(), Dst: Member(own)}
		in.checkConnections(rules, problem.Error, "this host's traffic with the mesh", outgoing, commonPorts)
		// Many hosts serve nothing, and only answer pings.
		incoming := firewall.Packet{In: tun.Name, Src: Member(own), Dst: own.Addr()}
		in.checkConnections(rules, problem.Warning, "pings and connections from the mesh", incoming, append([]uint16{ping}, commonPorts...))
	}
	for _, served := range in.Served {
		if own, ok := in.own(served.Sample); ok && served.Device != "lo" {
			forwarded := firewall.Packet{In: tun.Name, Out: served.Device, Src: Member(own), Dst: served.Sample}
			in.checkConnections(rules, problem.Error, "what this host forwards between the mesh and "+served.Subnet.String(), forwarded, commonPorts)
		}
	}
}

// checkConnections names a chain that stops connections to all the ports, on their way out or back.
func (in *inspection) checkConnections(rules *firewall.Rules, severity problem.Severity, what string, first firewall.Packet, ports []uint16) {
	var requests, answers []firewall.Packet
	for _, first.Port = range ports {
		requests, answers = append(requests, first), append(answers, first.Answer())
	}
	var culprits, commands []string
	for _, packets := range [][]firewall.Packet{requests, answers} {
		if chain, found := rules.Drops(packets...); found {
			culprits, commands = append(culprits, chain.String()), append(commands, chain.Allow(packets[0]))
		}
	}
	remedy := strings.Join(commands, "; ") + "  # and add that to the firewall's own config"
	if len(commands) > 0 && !slices.ContainsFunc(in.found, func(p problem.Problem) bool { return p.Remedy == remedy }) {
		in.found = append(in.found, problem.Problem{
			Check: problem.Firewall, Severity: severity, Text: fmt.Sprintf("%s drops %s", culprits[0], what), Remedy: remedy,
		})
	}
}
