package identity

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/crypto/cryptobyte"
)

// MaxCertificateSize bounds an encoded certificate, unknown fields included.
const MaxCertificateSize = 768

const (
	certificateVersion = 1
	// keyEnd is where the fields start, after the version and the key.
	keyEnd = 1 + len(PublicKey{})
)

// A certificate's fields, in the order in which they are encoded.
const (
	fieldName    = 1
	fieldIPv4    = 2
	fieldSubnet  = 3
	fieldExpires = 4
	fieldOffline = 5
	fieldHosts   = 6
	// A reader skips an unknown field below this type, and refuses the
	// certificate for one at or above it.
	firstCriticalField = 0x80
)

// Reasons for refusing a certificate.
var (
	ErrOtherMesh = errors.New("the certificate was not signed by this mesh's authority")
	ErrNewer     = errors.New("the certificate is of a newer format: upgrade castord")
	ErrMalformed = errors.New("the certificate is damaged")
)

// Certificate is a set of claims that the mesh's authority has signed.
type Certificate struct {
	Claims
	ID   ID
	IPv6 netip.Addr
	// Issuer is the authority that has signed it.
	Issuer PublicKey

	encoded []byte
}

// Bytes returns the encoding, which the caller must not change.
func (c *Certificate) Bytes() []byte { return c.encoded }

// Owns reports whether addr is one of the node's own two addresses.
func (c *Certificate) Owns(addr netip.Addr) bool { return addr == c.IPv6 || addr == c.IPv4.Addr() }

// Issue signs claims.
func (a Authority) Issue(claims Claims) (*Certificate, error) {
	if err := claims.Validate(); err != nil {
		return nil, err
	}
	body := claims.encode()
	signature := a.Key.Sign(ForCertificate, body)
	return a.Mesh.Verify(append(body, signature[:]...))
}

func (c Claims) encode() []byte {
	body := appendField(append([]byte{certificateVersion}, c.Key[:]...), fieldName, []byte(c.Name))
	if c.IPv4.IsValid() {
		body = appendField(body, fieldIPv4, encodePrefix(c.IPv4))
	}
	for _, subnet := range c.Subnets {
		body = appendField(body, fieldSubnet, encodePrefix(subnet))
	}
	if c.Expires != 0 {
		body = appendField(body, fieldExpires, binary.BigEndian.AppendUint32(nil, uint32(c.Expires)))
	}
	if c.Offline {
		body = appendField(body, fieldOffline, nil)
	}
	if c.Hosts {
		body = appendField(body, fieldHosts, nil)
	}
	return body
}

// Verify decodes a certificate and checks that it belongs to the mesh.
func (m Mesh) Verify(encoded []byte) (*Certificate, error) {
	bodyEnd := len(encoded) - len(Signature{})
	switch {
	case len(encoded) > 0 && encoded[0] > certificateVersion:
		return nil, ErrNewer
	case bodyEnd < keyEnd || len(encoded) > MaxCertificateSize || encoded[0] != certificateVersion:
		return nil, ErrMalformed
	case !m.Authority.Verify(ForCertificate, encoded[:bodyEnd], Signature(encoded[bodyEnd:])):
		return nil, ErrOtherMesh
	}
	claims := Claims{Key: PublicKey(encoded[1:keyEnd])}
	if err := claims.decodeFields(encoded[keyEnd:bodyEnd]); err != nil {
		return nil, err
	}
	if err := claims.Validate(); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	id := claims.Key.ID()
	return &Certificate{Claims: claims, ID: id, IPv6: m.IPv6(id), Issuer: m.Authority, encoded: bytes.Clone(encoded)}, nil
}

func (c *Claims) decodeFields(fields cryptobyte.String) error {
	var previous uint8
	for !fields.Empty() {
		var kind uint8
		var value cryptobyte.String
		if !fields.ReadUint8(&kind) || !fields.ReadUint8LengthPrefixed(&value) ||
			kind < previous || kind == previous && kind != fieldSubnet && kind <= fieldOffline {
			return ErrMalformed
		}
		previous = kind
		switch {
		case kind == fieldName:
			c.Name = string(value)
		case kind == fieldIPv4:
			c.IPv4 = decodePrefix(value)
		case kind == fieldSubnet:
			c.Subnets = append(c.Subnets, decodePrefix(value))
		case kind == fieldExpires:
			if !value.ReadUint32((*uint32)(&c.Expires)) || !value.Empty() {
				return ErrMalformed
			}
		case kind == fieldOffline:
			c.Offline = true
		case kind == fieldHosts:
			c.Hosts = true
		case kind >= firstCriticalField:
			return ErrNewer
		}
	}
	return nil
}

func appendField(b []byte, kind uint8, value []byte) []byte {
	return append(append(b, kind, uint8(len(value))), value...)
}

func encodePrefix(p netip.Prefix) []byte { return append(p.Addr().AsSlice(), uint8(p.Bits())) }

// decodePrefix returns the invalid prefix for bad input, which Validate refuses.
func decodePrefix(b []byte) netip.Prefix {
	if len(b) == 0 {
		return netip.Prefix{}
	}
	addr, _ := netip.AddrFromSlice(b[:len(b)-1])
	return netip.PrefixFrom(addr, int(b[len(b)-1]))
}

// Credentials is all that a node needs to take part in a mesh.
type Credentials struct {
	Key         Key
	Certificate *Certificate
	Mesh        Mesh
}

// Enroll certifies a key, with the default IPv4 address if claims has none.
func (a Authority) Enroll(key Key, claims Claims) (Credentials, error) {
	claims.Key = key.Public()
	if !claims.IPv4.IsValid() {
		claims.IPv4 = DefaultIPv4(claims.Key.ID())
	}
	certificate, err := a.Issue(claims)
	return Credentials{Key: key, Certificate: certificate, Mesh: a.Mesh}, err
}
