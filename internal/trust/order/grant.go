package order

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// MaxGrants bounds the nodes whose keys one order can change.
const MaxGrants = 1024

var errBadGrant = errors.New("the grant does not hold this node's own name and addresses under the new keys")

func grantPrologue(keys identity.KeysID) []byte {
	return append([]byte("castor/1 grant\x00"), keys[:]...)
}

// newGrant seals a mesh's keys to the holder of a certificate. With withCertificate, that goes along.
func newGrant(mesh identity.Mesh, c *identity.Certificate, withCertificate bool, random io.Reader) (wire.Grant, error) {
	content := slices.Concat(mesh.Authority[:], mesh.AdmissionKey[:])
	if withCertificate {
		content = append(content, c.Bytes()...)
	}
	sealed, err := seal.To(c.Key, grantPrologue(mesh.KeysID()), content, random)
	if err != nil {
		return wire.Grant{}, fmt.Errorf("seal the new keys for %s: %w", c.Name, err)
	}
	return wire.Grant{Node: c.ID, Claims: c.Digest(), Sealed: sealed}, nil
}

// openGrant returns the credentials that a grant gives. They have the same anchor, so the node keeps all its addresses.
func openGrant(g wire.Grant, self identity.Credentials, keys identity.KeysID) (identity.Credentials, error) {
	next := self
	content, err := seal.OpenOwn(self.Key, grantPrologue(keys), g.Sealed)
	const keysSize = len(next.Mesh.Authority) + len(next.Mesh.AdmissionKey)
	if err != nil || len(content) < keysSize {
		return next, errBadGrant
	}
	next.Mesh.Authority, next.Mesh.AdmissionKey = identity.PublicKey(content), [32]byte(content[len(next.Mesh.Authority):])
	next.Mesh = next.Mesh.At(self.Mesh.Anchor())
	if next.Mesh.Authority != self.Mesh.Authority {
		next.Certificate, err = next.Mesh.Verify(content[keysSize:])
	}
	if err != nil || next.Mesh.KeysID() != keys || next.Certificate.Digest() != self.Certificate.Digest() {
		return next, errBadGrant
	}
	if next.Certificate.Offline {
		next.Mesh.Name = "" // there is no secret left to salt
	}
	return next, nil
}

// paginate encodes grants as a chain of pages, and returns the hash of the first.
func paginate(grants []wire.Grant) (pages [][]byte, first wire.PageHash) {
	for len(grants) > 0 {
		start, size := len(grants), len(first)
		for start > 0 && size+grants[start-1].Size() <= wire.MaxPageSize {
			start, size = start-1, size+grants[start-1].Size()
		}
		page := wire.Page{Next: first, Grants: grants[start:]}.Append(nil)
		pages, first, grants = append(pages, page), sha256.Sum256(page), grants[:start]
	}
	slices.Reverse(pages)
	return pages, first
}

// book is the pages of an order that have come so far.
type book struct {
	pages [][]byte
	// awaited is the hash of the next page, and zero once all have come.
	awaited wire.PageHash
	grants  []wire.Grant
}

func (b *book) whole() bool { return b.awaited == wire.PageHash{} }

// add takes a page if it is the awaited one, and returns its grants.
func (b *book) add(encoded []byte) (grants []wire.Grant, ok bool) {
	if b.whole() || sha256.Sum256(encoded) != b.awaited {
		return nil, false
	}
	encoded = slices.Clone(encoded)
	page, err := wire.ParsePage(encoded)
	if err != nil || len(page.Grants) == 0 || len(b.grants)+len(page.Grants) > MaxGrants {
		b.awaited = wire.PageHash{} // the authority itself has signed nonsense, and no neighbour has anything better
		return nil, true
	}
	b.pages, b.awaited, b.grants = append(b.pages, encoded), page.Next, append(b.grants, page.Grants...)
	return page.Grants, true
}
