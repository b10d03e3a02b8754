package identity

// MaxRevocations bounds the revoked keys of a mesh. Its authority signs no more.
const MaxRevocations = 1024

// A revocation's first byte says how it names the node.
const (
	revocationOfKey = 1
	revocationOfID  = 2
)

// Revocation ends a key's membership for good: a version, the key or its ID, and the
// authority's signature. Each stands alone, so no list can undo another.
type Revocation [keyEnd + len(Signature{})]byte

// Revoke signs an offline authority's revocation. The same key always gives the same bytes.
func (a Authority) Revoke(key PublicKey) Revocation { return a.revoke(revocationOfKey, key[:]) }

// Expel signs that of a shared-secret mesh. Its nodes remember only the ID of one that is out of reach.
func (a Authority) Expel(id ID) Revocation { return a.revoke(revocationOfID, id[:]) }

func (a Authority) revoke(version byte, subject []byte) Revocation {
	r := Revocation{version}
	copy(r[1:], subject)
	signature := a.Key.Sign(ForRevocation, r[:keyEnd])
	copy(r[keyEnd:], signature[:])
	return r
}

// ByID reports whether Expel has made the revocation.
func (r Revocation) ByID() bool { return r[0] == revocationOfID }

// ID returns that of the revoked key.
func (r Revocation) ID() ID {
	if r.ByID() {
		return ID(r[1:])
	}
	return PublicKey(r[1:keyEnd]).ID()
}

// Signature returns the authority's signature.
func (r Revocation) Signature() Signature { return Signature(r[keyEnd:]) }

// Signed reports whether the mesh's authority made the revocation.
func (m Mesh) Signed(r Revocation) bool {
	return (r[0] == revocationOfKey || r.ByID()) && m.Authority.Verify(ForRevocation, r[:keyEnd], r.Signature())
}
