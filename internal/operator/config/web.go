package config

import (
	"bytes"
	"fmt"
	"net/netip"
)

// Web says who gets the page that draws the mesh.
type Web struct {
	// Listen is where anyone does, if it is valid.
	Listen netip.AddrPort
	// NotForClients withholds it from this node's plain hosts.
	NotForClients bool
}

// PageForClients reports whether the node has plain hosts, and serves them the page.
func (c Config) PageForClients() bool { return len(c.Clients) > 0 && !c.Web.NotForClients }

func readWeb(t *table) Web {
	listen := readListen(t, 8080)
	forClients, stated := field[bool](t, "clients")
	return Web{Listen: listen, NotForClients: stated && !forClients}
}

func (w Web) render(file *bytes.Buffer) {
	if w == (Web{}) {
		return
	}
	fmt.Fprintln(file, "[web]")
	if w.Listen.IsValid() {
		fmt.Fprintf(file, "listen = %q\n", w.Listen)
	}
	fmt.Fprintf(file, "clients = %t\n\n", !w.NotForClients)
}
