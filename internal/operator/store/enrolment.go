package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"castor/internal/trust/identity"
)

const (
	requestFormat = "castor-request"
	publicMode    = 0o644
)

type requestFile struct {
	Request Bytes `toml:"request"`
}

// WriteRequest asks an offline authority to certify a key. It replaces an earlier
// request, and no other file.
func WriteRequest(path string, key identity.Key, wishes identity.Claims) error {
	if err := onlyReplace(path, requestFormat); err != nil {
		return err
	}
	comment := fmt.Sprintf("%s (id %s) asks to join. Give this file to \"castord ca sign\". It holds no secret.", wishes.Name, key.Public().ID())
	return replaceFormatted(path, publicMode, comment, requestFormat, requestFile{key.Request(wishes)})
}

// ReadRequest returns what a request wishes for.
func ReadRequest(path string) (identity.Claims, error) {
	file, err := Read[requestFile](path, requestFormat)
	if err != nil {
		return identity.Claims{}, err
	}
	wishes, err := identity.ParseRequest(file.Request)
	if err != nil {
		return wishes, fmt.Errorf("%s: %w", path, err)
	}
	return wishes, nil
}

// WriteCertificate writes an authority's answer, in the format of node.cert. It
// replaces an earlier certificate, and no other file.
func WriteCertificate(path string, mesh identity.Mesh, certificate *identity.Certificate) error {
	if err := onlyReplace(path, certificateFormat); err != nil {
		return err
	}
	return Replace(path, formatCertificate(mesh, certificate), privateMode)
}

// ReadCertificate returns the credentials that an authority's answer gives a key.
func ReadCertificate(path string, key identity.Key) (identity.Credentials, error) {
	mesh, certificate, err := readCertificate(path)
	if err == nil && certificate.Key != key.Public() {
		err = fmt.Errorf("%s is for %s, whose key is not this node's: bring the answer to this node's own request", path, certificate.Name)
	}
	return identity.Credentials{Key: key, Certificate: certificate, Mesh: mesh}, err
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
