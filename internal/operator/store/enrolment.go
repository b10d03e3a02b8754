package store

import (
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"

	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

const (
	requestFormat = "castor-request"
	publicMode    = 0o644
)

type requestFile struct {
	Request Bytes        `toml:"request"`
	Present netip.Prefix `toml:"present_ipv4,omitempty"`
}

// Request is what a node asks of an offline authority.
type Request struct {
	identity.Claims
	// Present is the address that the node has now, if any. Unlike one among the claims, it may be passed over.
	Present netip.Prefix
}

// WriteRequest asks an offline authority to certify a key. It replaces an earlier
// request, and no other file.
func WriteRequest(path string, key identity.Key, wishes Request) error {
	if err := onlyReplace(path, requestFormat); err != nil {
		return err
	}
	comment := fmt.Sprintf("%s (id %s) asks to join. Give this file to \"castord ca sign\". It holds no secret.", wishes.Name, key.Public().ID())
	return replaceFormatted(path, publicMode, comment, requestFormat, requestFile{key.Request(wishes.Claims), wishes.Present})
}

// ReadRequest returns what a request wishes for.
func ReadRequest(path string) (Request, error) {
	file, err := Read[requestFile](path, requestFormat)
	if err != nil {
		return Request{}, err
	}
	wishes, err := identity.ParseRequest(file.Request)
	if err != nil {
		return Request{}, fmt.Errorf("%s: %w", path, err)
	}
	return Request{wishes, file.Present}, nil
}

// WriteCertificate writes an authority's answer, in the format of node.cert. It
// replaces an earlier certificate, and no other file.
func WriteCertificate(path string, answer order.State) error {
	if err := onlyReplace(path, certificateFormat); err != nil {
		return err
	}
	return Replace(path, formatCertificate(answer), privateMode)
}

// ReadCertificate returns the membership that an authority's answer gives a key.
func ReadCertificate(path string, key identity.Key) (order.State, error) {
	answer, err := readCertificate(path, key)
	if err == nil && answer.Certificate.Key != key.Public() {
		err = fmt.Errorf("%s is for %s, whose key is not this node's: bring the answer to this node's own request", path, answer.Certificate.Name)
	}
	return answer, err
}

// onlyReplace keeps a slip in a file's name from destroying a key.
func onlyReplace(path, format string) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if _, err := readText(path, format); err != nil {
		return fmt.Errorf("%s exists and is no %s file, so it is left alone: choose another name", path, format)
	}
	return nil
}
