package config

import (
	"bytes"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// Clients is a network interface on which plain hosts are served.
type Clients struct {
	Name string
	// Isolated says that its hosts can't hear each other, so that castord passes on what they send each other.
	Isolated bool
}

func readClients(root *table) (all []Clients) {
	for i, entry := range root.tables("clients", "name") {
		read := Clients{Name: parsed(entry, "name", func(name string) (string, error) { return name, ValidateInterfaceName(name) })}
		read.Isolated, _ = field[bool](entry, "isolated")
		switch _, named := entry.values["name"]; {
		case !named:
			entry.reject("name", errors.New(`this interface for clients has no name: add a line such as name = "eth0"`))
		case read.Name != "" && slices.ContainsFunc(all, func(other Clients) bool { return other.Name == read.Name }):
			entry.reject("name", fmt.Errorf("%s is listed twice: remove one of its tables", read.Name))
		case i == MaxInterfaces:
			entry.reject("name", fmt.Errorf("castord serves clients on at most %d interfaces: put some in a bridge", MaxInterfaces))
		}
		all = append(all, read)
	}
	return all
}

func (c Clients) render(file *bytes.Buffer) {
	fmt.Fprintf(file, "[[clients]]\nname = %q\n", c.Name)
	if c.Isolated {
		fmt.Fprintln(file, "isolated = true")
	}
	fmt.Fprintln(file)
}

func parseNameServer(text string) (netip.Addr, error) {
	server, err := netip.ParseAddr(text)
	if err != nil || !isPlainText(text) {
		return server, fmt.Errorf(`%q is not the IP address of a name server: write "192.0.2.53" or "2001:db8::53"`, text)
	}
	return server, nil
}
