package bench

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/lab/air"
)

// The networks of the contenders that are not given addresses by their keys.
var (
	radioNet  = netip.MustParsePrefix("198.18.0.0/24")
	tunnelNet = netip.MustParsePrefix("198.18.1.0/24")
)

// mostHosts is how many addresses each of those networks has.
const mostHosts = 254

// addressIn numbers the hosts from 1, in the order of the graph.
func (m *mesh) addressIn(network netip.Prefix, host string) netip.Addr {
	bytes := network.Addr().As4()
	bytes[3] = byte(slices.Index(m.graph.Radios, host) + 1)
	return netip.AddrFrom4(bytes)
}

// startKernel gives each host fixed routes along shortest paths.
func (m *mesh) startKernel(context.Context) error {
	for _, host := range m.Hosts() {
		m.address[host.Name] = m.addressIn(radioNet, host.Name)
		radio, err := makeRouter(host, air.DefaultInterface, netip.PrefixFrom(m.address[host.Name], radioNet.Bits()))
		if err != nil {
			return err
		}
		for to, via := range m.graph.NextHops(host.Name) {
			if to != via {
				err = errors.Join(err, host.Netlink().RouteAdd(&netlink.Route{
					LinkIndex: radio.Attrs().Index,
					Dst:       ipNet(netip.PrefixFrom(m.addressIn(radioNet, to), 32)),
					Gw:        m.addressIn(radioNet, via).AsSlice(),
				}))
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// makeRouter gives a device an address, and lets packets leave by the device
// that they came in on.
func makeRouter(host *air.Host, name string, address netip.Prefix) (netlink.Link, error) {
	device, err := host.Netlink().LinkByName(name)
	if err != nil {
		return nil, err
	}
	for _, scope := range []string{"all", name} {
		for _, setting := range []string{"send_redirects", "accept_redirects", "rp_filter"} {
			err = errors.Join(err, host.Sysctl("ipv4/conf/"+scope+"/"+setting, "0"))
		}
	}
	return device, errors.Join(err,
		host.Sysctl("ipv4/ip_forward", "1"),
		host.Netlink().AddrAdd(device, &netlink.Addr{IPNet: ipNet(address)}),
		host.Netlink().LinkSetUp(device))
}

func ipNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}

// awaitLinkLocal returns when all radios may use their link-local addresses. A
// daemon that starts sooner would lose many seconds before it tries again.
func (m *mesh) awaitLinkLocal(ctx context.Context) error {
	usable := func(a netlink.Addr) bool { return a.IP.IsLinkLocalUnicast() && a.Flags&unix.IFA_F_TENTATIVE == 0 }
	return m.await(ctx, func() error {
		for _, host := range m.Hosts() {
			addrs, err := host.Netlink().AddrList(nil, netlink.FAMILY_V6)
			if !slices.ContainsFunc(addrs, usable) {
				return errors.Join(errors.New(host.Name+" has no link-local address"), err)
			}
		}
		return nil
	})
}
