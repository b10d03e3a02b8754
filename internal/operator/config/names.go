package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
)

// defaultDNSPort needs no capability, unlike 53, and is not multicast DNS's.
const defaultDNSPort = 5354

// DNS says how the mesh's names are served.
type DNS struct {
	Off bool
	// OtherPort is zero for the default.
	OtherPort uint16
}

// Port returns the UDP port.
func (d DNS) Port() uint16 { return cmp.Or(d.OtherPort, defaultDNSPort) }

func readDNS(t *table) (d DNS) {
	enabled, found := field[bool](t, "enabled")
	d.Off = found && !enabled
	if port, found := field[int64](t, "port"); found && (port < 1 || port > 65535) {
		t.reject("port", errors.New("port must be from 1 to 65535; to serve no names, write enabled = false"))
	} else if port != defaultDNSPort {
		d.OtherPort = uint16(port)
	}
	return d
}

func (d DNS) render(file *bytes.Buffer) {
	if d != (DNS{}) {
		fmt.Fprintf(file, "[dns]\nenabled = %t\nport = %d\n\n", !d.Off, d.Port())
	}
}
