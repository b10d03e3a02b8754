package identity

import "slices"

// Keyring is the credentials under which a node acts. While its mesh changes keys, it accepts a second set
// too. Every layer holds the one keyring, so all change at once. Each set has the same key, name and addresses.
type Keyring struct {
	// Credentials are those under which the node sends.
	Credentials
	accepted []Credentials
	changes  int
}

// NewKeyring returns a keyring that accepts only what it sends.
func NewKeyring(self Credentials) *Keyring {
	k := new(Keyring)
	k.Use(self)
	return k
}

// Use makes the node send under one set, and accept that and the others.
func (k *Keyring) Use(sending Credentials, others ...Credentials) {
	k.Credentials, k.accepted = sending, append([]Credentials{sending}, others...)
	k.changes++
}

// Accepted returns every set, that for sending first. The caller must not change them.
func (k *Keyring) Accepted() []Credentials { return k.accepted }

// Changes counts the calls of Use, so that what is derived from the keys can be kept until the next.
func (k *Keyring) Changes() int { return k.changes }

// Under returns the set with the given keys, or that for sending if they are no longer accepted.
func (k *Keyring) Under(keys KeysID) Credentials {
	return k.accepted[max(0, slices.IndexFunc(k.accepted, func(c Credentials) bool { return c.Mesh.KeysID() == keys }))]
}

// Trusts reports whether certificates of an authority are accepted.
func (k *Keyring) Trusts(authority PublicKey) bool {
	return slices.ContainsFunc(k.accepted, func(c Credentials) bool { return c.Mesh.Authority == authority })
}

// Verify is Mesh.Verify for any accepted authority.
func (k *Keyring) Verify(encoded []byte) (certificate *Certificate, err error) {
	for _, c := range k.accepted {
		if certificate, err = c.Mesh.Verify(encoded); err != ErrOtherMesh { //nolint:errorlint // it is never wrapped
			break
		}
	}
	return certificate, err
}
