package udplink

import (
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// Address is where a peer listens.
type Address struct {
	// Host is a DNS name in lower case, or an IP address.
	Host string
	Port uint16
}

const maxNameLength = 253

// A name's last label is never a number.
var hostName = regexp.MustCompile(`^([a-z0-9_][a-z0-9_-]*\.)*[a-z0-9_-]*[a-z][a-z0-9_-]*\.?$`)

// ParseAddress reads HOST:PORT.
func ParseAddress(text string) (Address, error) {
	host, digits, err := net.SplitHostPort(strings.ToLower(text))
	port, portErr := strconv.ParseUint(digits, 10, 16)
	if err != nil || portErr != nil || port == 0 {
		return Address{}, fmt.Errorf(`%q is not a host with a UDP port from 1 to 65535: write "hub.example.org:4777", "192.0.2.1:4777" or "[2001:db8::1]:4777"`, text)
	}
	switch addr, err := netip.ParseAddr(host); {
	case err == nil && (addr.Zone() != "" || !addr.IsGlobalUnicast() && !addr.IsLoopback()):
		return Address{}, fmt.Errorf("%q is not an address that can be routed to: use the one at which the other node is reached", host)
	case err == nil:
		host = addr.Unmap().String()
	case len(host) > maxNameLength || !hostName.MatchString(host):
		return Address{}, fmt.Errorf("%q is neither an IP address nor a DNS name: correct it, and write a name in ASCII", host)
	case strings.HasSuffix(strings.TrimSuffix(host, "."), ".mesh"):
		return Address{}, fmt.Errorf("%s is inside the mesh, where a link over UDP never runs: use that node's address on the internet or the LAN", host)
	}
	return Address{host, uint16(port)}, nil
}

// Literal returns the host, if that is an IP address.
func (a Address) Literal() (netip.Addr, bool) {
	addr, err := netip.ParseAddr(a.Host)
	return addr, err == nil
}

func (a Address) String() string { return net.JoinHostPort(a.Host, strconv.Itoa(int(a.Port))) }
