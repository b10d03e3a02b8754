package authority

import (
	"bytes"
	"fmt"
	"net/netip"
	"slices"

	"castor/internal/operator/store"
	"castor/internal/trust/identity"
)

// ValidateNetwork accepts an IPv4 network for a mesh.
func ValidateNetwork(network netip.Prefix) error {
	if network != network.Masked() || identity.ValidateIPv4(netip.PrefixFrom(network.Addr().Next(), network.Bits())) != nil {
		return fmt.Errorf("%s is not an IPv4 network from /8 to /30: write one such as 10.77.0.0/16", network)
	}
	return nil
}

// Revoked reports whether the authority has revoked a key.
func (f *Folder) Revoked(key identity.PublicKey) bool {
	id := key.ID()
	return slices.ContainsFunc(f.Revocations, func(r identity.Revocation) bool { return r.ID() == id })
}

// Sign certifies claims. Without an IPv4 address, a key keeps the one it has or
// gets the lowest that was never given out. A name or address stays its key's
// until that is revoked, since a node without a clock honours old certificates.
func (f *Folder) Sign(signer identity.Authority, claims identity.Claims) (*identity.Certificate, error) {
	amended := *f
	certificate, err := amended.certify(signer, claims)
	if err != nil {
		return nil, err
	}
	return certificate, f.writeRecord(amended.Certificates)
}

// Keep lets a node that comes from another mesh keep its address, and reports whether it can.
func (f *Folder) Keep(signer identity.Authority, claims identity.Claims) (bool, error) {
	id, amended := claims.Key.ID(), *f
	if slices.ContainsFunc(f.Certificates, func(c *identity.Certificate) bool { return c.ID == id }) {
		return false, nil // it is this authority's already
	}
	amended.decisions.Kept = slices.Clone(f.decisions.Kept)
	amended.keep(id)
	if _, refusal := amended.certify(signer, claims); refusal != nil {
		return false, nil //nolint:nilerr // Sign then gives it another, or says what else is wrong
	}
	return true, f.writeDecisions(amended.decisions, f.latest)
}

// certify is Sign in memory alone. It leaves the slice in Certificates as it is, and replaces it.
func (f *Folder) certify(signer identity.Authority, claims identity.Claims) (*identity.Certificate, error) {
	if f.Revoked(claims.Key) {
		return nil, fmt.Errorf("the key of %s is revoked for good: remove node.key and node.cert there, and make a new request", claims.Name)
	}
	if !claims.IPv4.IsValid() {
		if claims.IPv4 = f.addressFor(claims.Key); !claims.IPv4.IsValid() {
			return nil, fmt.Errorf("every address of %s has been given out: name a revoked node's with --ipv4", f.Network())
		}
	}
	if claims.IPv4.Masked() != f.Network() {
		return nil, fmt.Errorf("%s is not in this mesh's network, %s: choose another with --ipv4", claims.IPv4, f.Network())
	}
	for _, old := range f.Certificates {
		if old.Key == claims.Key || old.Name != claims.Name && old.IPv4 != claims.IPv4 || f.Revoked(old.Key) {
			continue
		}
		taken, flag := "the name "+old.Name, "--name"
		if old.Name != claims.Name {
			taken, flag = "the address "+old.IPv4.Addr().String(), "--ipv4"
		}
		return nil, fmt.Errorf("%s is given out, to %s (id %s): choose another with %s, or revoke that node first", taken, old.Name, old.ID, flag)
	}
	if err := f.checkHostPool(claims); err != nil {
		return nil, err
	}
	claims.Offline = true
	certificate, err := signer.Issue(claims)
	if err != nil {
		return nil, err
	}
	record := slices.DeleteFunc(slices.Clone(f.Certificates), func(old *identity.Certificate) bool { return bytes.Equal(old.Bytes(), certificate.Bytes()) })
	f.Certificates = slices.Concat(record, []*identity.Certificate{certificate})
	return certificate, nil
}

// checkHostPool keeps nodes out of the addresses of plain hosts. A node that serves
// hosts may send from any of those, and could else pose as such a node. Those that
// have brought their addresses from a shared-secret mesh have always run that risk.
func (f *Folder) checkHostPool(claims identity.Claims) error {
	pool, granted, inPool := identity.HostPool(f.Network()), false, ""
	all := []identity.Claims{claims}
	for _, c := range f.Certificates {
		if !f.Revoked(c.Key) {
			all = append(all, c.Claims)
		}
	}
	for _, c := range all {
		if granted = granted || c.Hosts; pool.Contains(c.IPv4.Addr()) && !f.kept(c.Key.ID()) {
			inPool = c.Name
		}
	}
	switch {
	case !granted || inPool == "":
		return nil
	case pool.Contains(claims.IPv4.Addr()):
		return fmt.Errorf("%s is in %s, which is for plain hosts: choose a lower address with --ipv4", claims.IPv4.Addr(), pool)
	}
	return fmt.Errorf("%s has an address in %s, which plain hosts need: revoke it, and admit it anew with a lower one", inPool, pool)
}

func (f *Folder) addressFor(key identity.PublicKey) netip.Prefix {
	taken := map[netip.Addr]bool{}
	for _, c := range slices.Backward(f.Certificates) {
		if c.Key == key {
			return c.IPv4
		}
		taken[c.IPv4.Addr()] = true
	}
	network := f.Network()
	for addr := network.Addr().Next(); network.Contains(addr.Next()); addr = addr.Next() {
		if last := addr.As4()[3]; !taken[addr] && last != 0 && last != 255 {
			return netip.PrefixFrom(addr, network.Bits())
		}
	}
	return netip.Prefix{}
}

// Find returns the latest certificate with the given name, address or id.
func (f *Folder) Find(node string) (*identity.Certificate, error) {
	addr, _ := netip.ParseAddr(node)
	for _, c := range slices.Backward(f.Certificates) {
		if c.Name == node && !identity.LooksLikeID(node) || c.ID.String() == node || c.Owns(addr) {
			return c, nil
		}
	}
	return nil, fmt.Errorf(`this authority has signed nothing for %q: "castord ca show" lists names and ids`, node)
}

// Revoke adds a key to the revocations, unless it is there.
func (f *Folder) Revoke(signer identity.Authority, key identity.PublicKey) error {
	if f.Revoked(key) {
		return nil
	}
	if len(f.Revocations) >= identity.MaxRevocations {
		return fmt.Errorf("a mesh holds at most %d revocations: start a new authority", identity.MaxRevocations)
	}
	list := append(slices.Clone(f.Revocations), signer.Revoke(key))
	if err := store.WriteRevocations(f.RevocationsPath(), list); err != nil {
		return err
	}
	f.Revocations = list
	return nil
}
