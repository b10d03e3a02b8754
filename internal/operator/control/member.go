package control

import (
	"net/netip"

	"castor/internal/trust/identity"
)

// Member is what a certificate says of a node.
type Member struct {
	Name    string         `json:"name"`
	ID      string         `json:"id"`
	IPv4    netip.Addr     `json:"ipv4"`
	IPv6    netip.Addr     `json:"ipv6"`
	Subnets []netip.Prefix `json:"subnets"`
}

// MemberOf describes a certificate.
func MemberOf(c *identity.Certificate) Member {
	return Member{c.Name, c.ID.String(), c.IPv4.Addr(), c.IPv6, append([]netip.Prefix{}, c.Subnets...)}
}
