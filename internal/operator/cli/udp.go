package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"castor/internal/host/udplink"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
)

// addUDPFlags gives init and run the same two.
func addUDPFlags(flags *pflag.FlagSet) {
	flags.String("listen", "", "let other nodes of the mesh dial this one on this UDP `port`, or give \"\" for none")
	flags.StringSlice("peer", nil, "dial the node that listens at this `host:port`; repeat it for several, or give \"\" for none")
}

func readUDPFlags(flags *pflag.FlagSet) (given config.UDPFlags, err error) {
	if flag := flags.Lookup("listen"); flag.Changed {
		port, err := strconv.ParseUint(cmp.Or(flag.Value.String(), "0"), 10, 16)
		if err != nil {
			return given, fmt.Errorf("--listen: %q is not a UDP port: give a number from 1 to 65535, such as 4777", flag.Value)
		}
		given.Port = new(uint16(port))
	}
	if !flags.Changed("peer") {
		return given, nil
	}
	texts, err := flags.GetStringSlice("peer")
	if len(texts) > udplink.MaxPeers {
		return given, fmt.Errorf("--peer: castord dials at most %d peers: have some dial this node", udplink.MaxPeers)
	}
	given.Peers = []udplink.Address{}
	for _, text := range texts {
		address, err := udplink.ParseAddress(text)
		if err != nil {
			return given, fmt.Errorf("--peer: %w", err)
		}
		if slices.Contains(given.Peers, address) {
			return given, fmt.Errorf("--peer: %s is named twice", address)
		}
		given.Peers = append(given.Peers, address)
	}
	return given, err
}

// udpSummary returns the lines that init prints about links over UDP.
func udpSummary(settings config.UDP) string {
	var text strings.Builder
	if port := settings.Listen.Port; port != 0 {
		fmt.Fprintf(&text, "  listens on  UDP port %d (firewalls and routers must let it in)\n", port)
	}
	for _, peer := range settings.Peers {
		fmt.Fprintf(&text, "  dials       %s\n", peer.Address)
	}
	return text.String()
}

func (p *page) udpLinks(s control.Status) {
	if s.UDP.Listening {
		p.line("")
		p.line("Listening on UDP port %d.", s.UDP.Port)
	}
	p.table("UDP LINK,STATE,DIALS,REMOTE,NEIGHBOR,MTU,COST", rowsOf(s.UDP.Links, func(l control.UDPLink) []string {
		var mtu, cost string
		if i := slices.IndexFunc(s.Neighbors, func(n control.Neighbor) bool { return n.Interface == l.Interface }); i >= 0 {
			if mtu, cost = strconv.Itoa(s.Neighbors[i].MTU), strconv.FormatInt(s.Neighbors[i].CostMicros, 10); s.Neighbors[i].Backup {
				cost = "backup"
			}
		}
		return []string{l.Interface, l.State, l.Peer, unlessZero(l.Remote, "%s"), l.Neighbor, mtu, cost}
	}))
}
