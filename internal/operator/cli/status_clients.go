package cli

import (
	"net/netip"
	"slices"
	"strconv"

	"castor/internal/operator/control"
)

// clients shows the first hosts only, which are this node's own.
func (p *page) clients(s control.Status) {
	const mostHosts = 24
	p.table("CLIENTS ON,STATE,HOSTS,REFUSED", rowsOf(s.Clients, func(c control.Clients) []string {
		return []string{c.Interface, string(c.State), strconv.Itoa(c.Hosts), strconv.FormatUint(c.Refused, 10)}
	}))
	p.table("HOST,ADDRESS,MAC,AT NODE,HEARD", rowsOf(s.Hosts[:min(len(s.Hosts), mostHosts)], func(h control.Host) []string {
		address := ""
		if len(h.Addresses) > 0 {
			address = slices.MinFunc(h.Addresses, netip.Addr.Compare).String() // IPv4 sorts first
		}
		return []string{h.Name, address, h.MAC, h.Node, seconds(h.LastHeardSeconds) + " ago"}
	}))
	if len(s.Hosts) > mostHosts {
		p.line("and %d more, which --json lists", len(s.Hosts)-mostHosts)
	}
}
