package identity

import (
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/crypto/argon2"
)

// Mesh is what every member knows of the mesh.
type Mesh struct {
	// Authority signs the members' certificates.
	Authority PublicKey
	// AdmissionKey is a secret of all members. It lets a node turn strangers
	// away for the price of a hash, before any public-key work.
	AdmissionKey [32]byte
	// Name salts a shared secret. Most meshes have none.
	Name string
	// FixedAnchor is set where the anchor is not the fingerprint: in a named mesh, and after a change of authority.
	FixedAnchor Anchor
}

// Anchor is the public value from which a mesh has its IPv6 prefix, its plain hosts' router and
// its radios' defaults. It outlasts a change of keys, so that none of those has to change.
type Anchor [32]byte

// KeysID names an authority together with an admission key.
type KeysID [16]byte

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

// AuthorityFromSecret derives the authority of a shared-secret mesh, whose name may be "".
// The secret is UTF-8 in normal form C, without surrounding white space.
func AuthorityFromSecret(name, secret string) Authority {
	salt, anchor := argonSalt, Anchor{}
	if name != "" {
		// An anchor from the name alone lets no Wi-Fi scan test guesses at the secret.
		salt, anchor = argonSalt+"\x00"+name, sha256.Sum256([]byte("castor/1 name\x00"+name))
	}
	derived := argon2.IDKey([]byte(secret), []byte(salt), argonPasses, argonMemoryKiB, argonLanes, 64)
	a := NewAuthority(Seed(derived[:32]), [32]byte(derived[32:]))
	a.Mesh.Name, a.Mesh.FixedAnchor = name, anchor
	return a
}

// NewAuthority returns the authority with the given secrets.
func NewAuthority(seed Seed, admissionKey [32]byte) Authority {
	key := NewKey(seed)
	return Authority{Key: key, Mesh: Mesh{Authority: key.Public(), AdmissionKey: admissionKey}}
}

// Fingerprint is the public value by which members can see that they have one authority.
func (m Mesh) Fingerprint() [32]byte {
	return sha256.Sum256(append([]byte("castor/1 mesh\x00"), m.Authority[:]...))
}

// Anchor returns the mesh's anchor.
func (m Mesh) Anchor() Anchor {
	if m.FixedAnchor != (Anchor{}) {
		return m.FixedAnchor
	}
	return m.Fingerprint()
}

// At returns the same mesh with the given anchor.
func (m Mesh) At(anchor Anchor) Mesh {
	if m.FixedAnchor = anchor; anchor == m.Fingerprint() {
		m.FixedAnchor = Anchor{}
	}
	return m
}

// KeysID returns the public name of the mesh's two keys.
func (m Mesh) KeysID() KeysID {
	sum := sha256.Sum256(slices.Concat([]byte("castor/1 keys\x00"), m.Authority[:], m.AdmissionKey[:]))
	return KeysID(sum[:len(KeysID{})])
}

const ulaPrefixBytes = 6

// Prefix returns the mesh's unique local IPv6 prefix (RFC 4193), a /48.
func (m Mesh) Prefix() netip.Prefix {
	anchor := m.Anchor()
	addr := [16]byte{0xfd}
	copy(addr[1:ulaPrefixBytes], anchor[:])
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
