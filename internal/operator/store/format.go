package store

import (
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"

	"github.com/pelletier/go-toml/v2"

	"castor/internal/operator/textfile"
	"castor/internal/trust/identity"
)

// Stored files are TOML. A reader ignores keys that it does not know, so the
// version rises only when an older castord must not use the file.
const (
	formatVersion = 1
	keyFormat     = "castor-key"
)

// ErrDamaged is the error for a file that does not hold what it should.
var ErrDamaged = errors.New("the file is damaged")

type keyFile struct {
	ID   string `toml:"id"`
	Seed string `toml:"seed"`
}

var encode, decode = base64.StdEncoding.EncodeToString, base64.StdEncoding.DecodeString

func formatKey(key identity.Key) []byte {
	seed := key.Seed()
	return fmt.Appendf(nil, `# This node's private key. Keep it secret, and never copy it to another node.
format = %q
version = %d
id = %q
seed = %q
`, keyFormat, formatVersion, key.Public().ID(), encode(seed[:]))
}

// readText returns a file's text, if its format and version are as they should be.
func readText(path, format string) (string, error) {
	text, err := textfile.Read(path)
	if _, unreadable := errors.AsType[*fs.PathError](err); unreadable {
		return "", err
	}
	var head struct {
		Format  string `toml:"format"`
		Version int    `toml:"version"`
	}
	if err == nil {
		// The parser's error may quote a secret, so it is left out.
		err = toml.Unmarshal([]byte(text), &head)
	}
	switch {
	case head.Format == format && head.Version > formatVersion:
		return "", fmt.Errorf("%s is of version %d, and this castord reads %d: upgrade castord", path, head.Version, formatVersion)
	case err != nil || head.Format != format || head.Version != formatVersion:
		return "", fmt.Errorf("%s: %w, or is no %s file", path, ErrDamaged, format)
	}
	return text, nil
}

func readKey(path string) (identity.Key, error) {
	doc, err := Read[keyFile](path, keyFormat)
	if err != nil {
		return identity.Key{}, err
	}
	var seed identity.Seed
	if !decodeExactly(seed[:], doc.Seed) || identity.NewKey(seed).Public().ID().String() != doc.ID {
		return identity.Key{}, fmt.Errorf("%s: %w: its seed does not match its id", path, ErrDamaged)
	}
	return identity.NewKey(seed), nil
}

func decodeExactly(to []byte, text string) bool {
	decoded, err := base64.StdEncoding.DecodeString(text)
	return err == nil && fill(to, decoded)
}
