package identity

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/netip"
)

// Limits of a certificate.
const (
	MaxNameLength = 63
	MaxSubnets    = 16
)

// Claims is what a certificate says about a key.
type Claims struct {
	Key  PublicKey
	Name string
	// IPv4 is the node's address, with the length of the mesh's IPv4 network.
	IPv4 netip.Prefix
	// Subnets are the networks behind the node.
	Subnets []netip.Prefix
	// Expires is the certificate's last day, or 0 if it has none.
	Expires Day
	// Offline is set by an authority whose key no member has.
	Offline bool
	// Hosts is such an authority's grant to serve plain hosts.
	Hosts bool
}

// ClaimsDigest stands for a key with its name, IPv4 address and subnets, whoever has certified those.
type ClaimsDigest [sha256.Size]byte

// Digest returns the claims' digest.
func (c *Claims) Digest() ClaimsDigest {
	return sha256.Sum256(Claims{Key: c.Key, Name: c.Name, IPv4: c.IPv4, Subnets: c.Subnets}.encode())
}

// MayServeHosts is true of every member with a shared secret, as each could sign itself the grant.
func (c *Claims) MayServeHosts() bool { return c.Hosts || !c.Offline }

// HostPool returns the upper half of a mesh's IPv4 network, from which plain hosts take their addresses.
func HostPool(network netip.Prefix) netip.Prefix {
	first := network.Masked().Addr().As4()
	first[network.Bits()/8] |= 0x80 >> (network.Bits() % 8)
	return netip.PrefixFrom(netip.AddrFrom4(first), network.Bits()+1)
}

// Validate reports the first claim that no certificate may make.
func (c Claims) Validate() error {
	if _, err := c.Key.X25519(); err != nil {
		return err
	}
	if err := ValidateName(c.Name); err != nil {
		return err
	}
	if err := ValidateIPv4(c.IPv4); err != nil {
		return err
	}
	return ValidateSubnets(c.Subnets)
}

// ValidateSubnets accepts the networks that one node may offer.
func ValidateSubnets(subnets []netip.Prefix) error {
	if len(subnets) > MaxSubnets {
		return fmt.Errorf("%d subnets are too many: merge them into at most %d", len(subnets), MaxSubnets)
	}
	for _, subnet := range subnets {
		if !subnet.IsValid() || subnet.Addr().Is4In6() {
			return fmt.Errorf("subnet %s is neither IPv4 nor IPv6: write one such as 192.168.1.0/24", subnet)
		}
		if subnet != subnet.Masked() {
			return fmt.Errorf("subnet %s has host bits set: write %s", subnet, subnet.Masked())
		}
	}
	return nil
}

// ValidateName accepts a lower-case DNS label. Such a name is safe to show in
// a terminal or a log, whoever chose it.
func ValidateName(name string) error {
	valid := len(name) > 0 && len(name) <= MaxNameLength && name[0] != '-' && name[len(name)-1] != '-'
	for _, c := range []byte(name) {
		valid = valid && (c == '-' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z')
	}
	if !valid {
		return fmt.Errorf("%q is not a node name: use 1 to %d of a-z, 0-9 and inner hyphens, such as \"field-pi-2\"",
			name, MaxNameLength)
	}
	return nil
}

// LooksLikeID reports whether text is an ID in hex. Where either a name or an ID
// may stand, such a text is never a name, or a node could be named after another's ID.
func LooksLikeID(text string) bool {
	id, err := hex.DecodeString(text)
	return err == nil && len(id) == len(ID{})
}

// ValidateIPv4 accepts a host's address with the length of its network.
func ValidateIPv4(p netip.Prefix) error {
	const example = "such as 10.77.0.5/16"
	switch addr := p.Addr(); {
	case !addr.Is4() || !addr.IsGlobalUnicast():
		return fmt.Errorf("%s is not a unicast IPv4 address: use one %s", p, example)
	case p.Bits() < 8 || p.Bits() > 30:
		return fmt.Errorf("%s needs the length of the whole mesh's network, from /8 to /30, %s", p, example)
	case addr == p.Masked().Addr() || !p.Contains(addr.Next()):
		return fmt.Errorf("%s is its network's first or last address: use one between them, %s", p, example)
	}
	return nil
}
