package authority

import (
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/crypto/argon2"
	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/operator/store"
	"castor/internal/trust/identity"
)

const (
	keyFormat = "castor-authority"
	// Argon2id's costs are RFC 9106's second choice. They belong to the format's version.
	argonPasses, argonMemoryKiB, argonLanes = 3, 64 << 10, 4
	saltSize                                = 16
	secretsSize                             = 64
)

// ErrPassphrase means that the key did not open.
var ErrPassphrase = errors.New("the passphrase is wrong")

// keyFile is written once.
type keyFile struct {
	Network netip.Prefix `toml:"network"`
	Public  store.Bytes  `toml:"authority"`
	// Secrets are the key's seed and the admission key, encrypted if there is a salt.
	Salt    store.Bytes `toml:"salt,omitempty"`
	Secrets store.Bytes `toml:"secrets"`
}

func newKeyFile(network netip.Prefix, passphrase string) (keyFile, error) {
	file := keyFile{Network: network, Secrets: random(secretsSize)}
	public := fromSecrets(file.Secrets).Mesh.Authority
	file.Public = public[:]
	if passphrase == "" {
		return file, nil
	}
	file.Salt = random(saltSize)
	aead, err := file.cipher(passphrase)
	if err == nil {
		file.Secrets = aead.Seal(nil, make([]byte, aead.NonceSize()), file.Secrets, file.Public) //nolint:gosec // the salt makes the key unique
	}
	return file, err
}

// cipher has a key that seals only once, thanks to the salt, so the nonce is zero.
func (f keyFile) cipher(passphrase string) (cipher.AEAD, error) {
	return chacha20poly1305.New(argon2.IDKey([]byte(passphrase), f.Salt, argonPasses, argonMemoryKiB, argonLanes, chacha20poly1305.KeySize))
}

func (f keyFile) open(passphrase string) (identity.Authority, error) {
	secrets := f.Secrets
	if len(f.Salt) > 0 {
		aead, err := f.cipher(passphrase)
		if err != nil {
			return identity.Authority{}, err
		}
		if secrets, err = aead.Open(nil, make([]byte, aead.NonceSize()), secrets, f.Public); err != nil {
			return identity.Authority{}, ErrPassphrase
		}
	}
	if len(secrets) != secretsSize || fromSecrets(secrets).Mesh.Authority != identity.PublicKey(f.Public) {
		return identity.Authority{}, fmt.Errorf("%w: restore it from a backup", store.ErrDamaged)
	}
	return fromSecrets(secrets), nil
}

func fromSecrets(secrets []byte) identity.Authority {
	return identity.NewAuthority(identity.Seed(secrets), [32]byte(secrets[len(identity.Seed{}):]))
}

func random(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.Read(b) // it never fails
	return b
}
