package resolve

import (
	"fmt"
	"net/netip"
	"strings"

	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// addressPlan is the mesh's two networks, and this node's place in them.
type addressPlan struct {
	own  *identity.Certificate
	ipv6 netip.Prefix
}

func newAddressPlan(self *identity.Keyring) addressPlan {
	return addressPlan{self.Certificate, self.Mesh.Prefix()}
}

func (a *addressPlan) inMesh(addr netip.Addr) bool {
	return a.own.IPv4.Contains(addr) || a.ipv6.Contains(addr)
}

// unicast is false for the last address of the IPv4 network too, which is its broadcast address.
func (a *addressPlan) unicast(addr netip.Addr) bool {
	network := a.own.IPv4
	return addr.IsGlobalUnicast() && (!network.Contains(addr) || network.Contains(addr.Next()))
}

// parseTarget reads the name or mesh address of another node.
func (a *addressPlan) parseTarget(text string) (target wire.Target, err error) {
	if target.Addr, err = netip.ParseAddr(text); err != nil {
		name := strings.ToLower(text)
		if err := identity.ValidateName(name); err != nil {
			return wire.Target{}, err
		}
		target = wire.Target{Name: name}
	} else if !a.inMesh(target.Addr) {
		return target, fmt.Errorf("%s is outside the mesh, which is %s and %s", target.Addr.WithZone(""), a.own.IPv4.Masked(), a.ipv6)
	}
	if claims(a.own, target) {
		return target, ErrSelf
	}
	return target, nil
}

func claims(c *identity.Certificate, target wire.Target) bool {
	return c.Owns(target.Addr) || c.Name == target.Name
}

func addressesOf(c *identity.Certificate) [2]netip.Addr { return [2]netip.Addr{c.IPv4.Addr(), c.IPv6} }

func targetsOf(c *identity.Certificate) [3]wire.Target {
	return [3]wire.Target{{Addr: c.IPv4.Addr()}, {Addr: c.IPv6}, {Name: c.Name}}
}
