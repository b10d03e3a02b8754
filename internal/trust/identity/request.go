package identity

import (
	"errors"
	"fmt"
)

var errBadRequest = errors.New("the request is damaged, or was not made by the key that it names")

// Request asks an offline authority for a certificate. It is laid out as one,
// but signed by the key itself, and may leave the IPv4 address to the authority.
func (k Key) Request(wishes Claims) []byte {
	body := Claims{Key: k.Public(), Name: wishes.Name, IPv4: wishes.IPv4, Subnets: wishes.Subnets, Hosts: wishes.Hosts}.encode()
	signature := k.Sign(ForRequest, body)
	return append(body, signature[:]...)
}

// ParseRequest returns what a request wishes for.
func ParseRequest(encoded []byte) (Claims, error) {
	bodyEnd := len(encoded) - len(Signature{})
	if bodyEnd < keyEnd || len(encoded) > MaxCertificateSize || encoded[0] != certificateVersion {
		return Claims{}, errBadRequest
	}
	wishes := Claims{Key: PublicKey(encoded[1:keyEnd])}
	if !wishes.Key.Verify(ForRequest, encoded[:bodyEnd], Signature(encoded[bodyEnd:])) || wishes.decodeFields(encoded[keyEnd:bodyEnd]) != nil {
		return Claims{}, errBadRequest
	}
	complete := wishes
	if !complete.IPv4.IsValid() {
		complete.IPv4 = DefaultIPv4(wishes.Key.ID())
	}
	if err := complete.Validate(); err != nil {
		return Claims{}, fmt.Errorf("the request: %w", err)
	}
	return wishes, nil
}
