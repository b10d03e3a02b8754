package identity

import (
	"crypto/sha256"
	"encoding/binary"
	"net/netip"

	"golang.org/x/crypto/argon2"
)

// Mesh is what every member knows of the mesh.
type Mesh struct {
	// Authority signs the members' certificates.
	Authority PublicKey
	// AdmissionKey is a secret of all members. It lets a node turn strangers
	// away for the price of a hash, before any public-key work.
	AdmissionKey [32]byte
}

// Authority can admit nodes to a mesh.
type Authority struct {
	Key  Key
	Mesh Mesh
}

// Argon2id's costs fit a router with 128 MB. Changing one changes every mesh.
const (
	argonSalt      = "castor/1 shared secret"
	argonPasses    = 6
	argonMemoryKiB = 32 << 10
	argonLanes     = 1
)

// AuthorityFromSecret derives the authority of a shared-secret mesh. The secret
// is UTF-8 in normal form C, without surrounding white space.
func AuthorityFromSecret(secret string) Authority {
	derived := argon2.IDKey([]byte(secret), []byte(argonSalt), argonPasses, argonMemoryKiB, argonLanes, 64)
	return NewAuthority(Seed(derived[:32]), [32]byte(derived[32:]))
}

// NewAuthority returns the authority with the given secrets.
func NewAuthority(seed Seed, admissionKey [32]byte) Authority {
	key := NewKey(seed)
	return Authority{Key: key, Mesh: Mesh{Authority: key.Public(), AdmissionKey: admissionKey}}
}

// Fingerprint is a public value that all members agree on. The mesh's IPv6
// prefix and its radio defaults come from it.
func (m Mesh) Fingerprint() [32]byte {
	return sha256.Sum256(append([]byte("castor/1 mesh\x00"), m.Authority[:]...))
}

const ulaPrefixBytes = 6

// Prefix returns the mesh's unique local IPv6 prefix (RFC 4193), a /48.
func (m Mesh) Prefix() netip.Prefix {
	fingerprint := m.Fingerprint()
	addr := [16]byte{0xfd}
	copy(addr[1:ulaPrefixBytes], fingerprint[:])
	return netip.PrefixFrom(netip.AddrFrom16(addr), 8*ulaPrefixBytes)
}

// IPv6 returns the address of a node: the prefix, then 80 bits of its ID.
func (m Mesh) IPv6(id ID) netip.Addr {
	addr := m.Prefix().Addr().As16()
	copy(addr[ulaPrefixBytes:], id[:])
	return netip.AddrFrom16(addr)
}

// DefaultIPv4 derives an address in 10.77.0.0/16 from an ID. It avoids those
// that end in 0 or 255, which some programs refuse.
func DefaultIPv4(id ID) netip.Prefix {
	host := binary.BigEndian.Uint32(id[12:]) % (256 * 254)
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 77, byte(host / 254), byte(host%254 + 1)}), 16)
}
