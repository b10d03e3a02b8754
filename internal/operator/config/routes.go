package config

import (
	"bytes"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"castor/internal/trust/identity"
)

const maxListLength = 64

// Routes says whose subnets a node uses.
type Routes struct {
	Accept bool
	// From has names or ids. Empty, it stands for every member.
	From []string
	// Declined says that the operator has stated accept = false, which no default overrules.
	Declined bool
}

// Masquerade says for which destinations a gateway hides the mesh behind its own address.
type Masquerade int

// The choices.
const (
	MasqueradeAll Masquerade = iota
	MasqueradeInternet
	MasqueradeNone
)

var masqueradeNames = [...]string{"all", "internet", "none"}

func (m Masquerade) String() string { return masqueradeNames[m] }

// Gateway says how a node serves the subnets of its certificate.
type Gateway struct {
	// Manual leaves forwarding and the firewall to the operator.
	Manual     bool
	Masquerade Masquerade
	// UplinkCheck are TCP servers of which one must answer for a default route to be offered.
	UplinkCheck []netip.AddrPort
	// NameServers get the queries of plain hosts. Without any, those in /etc/resolv.conf do.
	NameServers []netip.Addr
}

// readRoutes accepts by default on a node that serves plain hosts, which have no other way out.
func readRoutes(t *table, servesHosts bool) Routes {
	accept, stated := field[bool](t, "accept")
	from := list(t, "from", func(node string) (string, error) { return node, identity.ValidateName(node) })
	return Routes{Accept: accept || servesHosts && !stated, From: from, Declined: stated && !accept}
}

func readGateway(t *table) Gateway {
	forward, found := field[bool](t, "forward")
	return Gateway{found && !forward, parsed(t, "masquerade", parseMasquerade), list(t, "uplink_check", parseServer), list(t, "name_servers", parseNameServer)}
}

func parseMasquerade(text string) (Masquerade, error) {
	for i, name := range masqueradeNames {
		if text == name {
			return Masquerade(i), nil
		}
	}
	return 0, fmt.Errorf(`masquerade %q is unknown: use "all", "internet" or "none"`, text)
}

func parseServer(text string) (netip.AddrPort, error) {
	server, err := netip.ParseAddrPort(text)
	if err != nil || server.Port() == 0 || server.Addr().Zone() != "" || server.Addr().Is4In6() {
		return server, fmt.Errorf(`%q is not an IP address with a TCP port: write "192.0.2.1:443" or "[2001:db8::1]:443"`, text)
	}
	return server, nil
}

// list returns what parse makes of each string of an array.
func list[T any](t *table, key string, parse func(string) (T, error)) (values []T) {
	raw, found := t.lookUp(key)
	members, ok := raw.([]any)
	for _, member := range members {
		text, isText := member.(string)
		value, err := parse(text)
		if ok = ok && isText; ok && err != nil {
			t.reject(key, err)
		}
		values = append(values, value)
	}
	if found && !ok || len(values) > maxListLength {
		t.reject(key, fmt.Errorf(`%s is a list of up to %d texts: write %[1]s = ["...", "..."]`, key, maxListLength))
	}
	return values
}

func renderList[T any](values []T) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = strconv.Quote(fmt.Sprint(value))
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

func (r Routes) render(file *bytes.Buffer, servesHosts bool) {
	if r.Accept || r.Declined || servesHosts {
		fmt.Fprintf(file, "[routes]\naccept = %t\nfrom = %s\n\n", r.Accept, renderList(r.From))
	} else if len(r.From) > 0 {
		fmt.Fprintf(file, "[routes]\nfrom = %s\n\n", renderList(r.From))
	}
}

func (g Gateway) render(file *bytes.Buffer) {
	if !g.Manual && g.Masquerade == MasqueradeAll && len(g.UplinkCheck)+len(g.NameServers) == 0 {
		return
	}
	fmt.Fprintf(file, "[gateway]\nforward = %t\nmasquerade = %q\nuplink_check = %s\n", !g.Manual, g.Masquerade, renderList(g.UplinkCheck))
	if len(g.NameServers) > 0 {
		fmt.Fprintf(file, "name_servers = %s\n", renderList(g.NameServers))
	}
	fmt.Fprintln(file)
}
