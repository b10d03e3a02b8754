package store

import (
	"errors"
	"fmt"

	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/wire"
)

const certificateFormat = "castor-certificate"

// certificateFile is node.cert. It has all of a node's membership, so that one atomic write changes it all.
type certificateFile struct {
	storedCredentials
	MeshName  string             `toml:"mesh_name"`
	Anchor    Bytes              `toml:"anchor"`
	Moves     [][2]wire.Channel  `toml:"moved_channels"`
	Order     Bytes              `toml:"order"`
	Abandoned Bytes              `toml:"abandoned_keys"`
	Next      *storedCredentials `toml:"next"`
	Former    *storedCredentials `toml:"former"`
}

type storedCredentials struct {
	Authority    Bytes `toml:"authority"`
	AdmissionKey Bytes `toml:"admission_key"`
	Certificate  Bytes `toml:"certificate"`
}

func formatCertificate(s order.State) []byte {
	c, mesh := s.Certificate, s.Mesh.At(s.Anchor())
	text := fmt.Appendf(nil, `# The membership of %s (%s, %s).
# The admission key is a secret of the mesh. To change anything, run "castord init".
format = %q
version = %d
`, c.Name, c.IPv4, mesh.IPv6(c.ID), certificateFormat, formatVersion)
	text = appendCredentials(text, s.Credentials)
	if mesh.Name != "" {
		text = fmt.Appendf(text, "mesh_name = %q\n", mesh.Name)
	}
	if mesh.FixedAnchor != (identity.Anchor{}) {
		text = fmt.Appendf(text, "anchor = %q\n", encode(mesh.FixedAnchor[:]))
	}
	if len(s.Moves) > 0 {
		text = append(text, "moved_channels = ["...)
		for _, m := range s.Moves {
			text = fmt.Appendf(text, " [%d, %d],", m.From, m.To)
		}
		text = append(text, " ]\n"...)
	}
	if s.Order.Given() {
		text = fmt.Appendf(text, "order = %q\n", encode(s.Order.Bytes()))
	}
	if s.Abandoned != (identity.KeysID{}) {
		text = fmt.Appendf(text, "abandoned_keys = %q\n", encode(s.Abandoned[:]))
	}
	if s.Next != nil {
		text = appendCredentials(append(text, "\n[next]\n"...), *s.Next)
	}
	if s.Former != nil {
		text = appendCredentials(append(text, "\n[former]\n"...), *s.Former)
	}
	return text
}

func appendCredentials(text []byte, c identity.Credentials) []byte {
	return fmt.Appendf(text, "authority = %q\nadmission_key = %q\ncertificate = %q\n",
		encode(c.Mesh.Authority[:]), encode(c.Mesh.AdmissionKey[:]), encode(c.Certificate.Bytes()))
}

// readCertificate returns the state in a file, with key in each set of credentials. The caller checks that it is the certified one.
func readCertificate(path string, key identity.Key) (order.State, error) {
	file, err := Read[certificateFile](path, certificateFormat)
	if err != nil {
		return order.State{}, err
	}
	switch s, err := file.decode(key); {
	case err == nil:
		return s, nil
	case errors.Is(err, identity.ErrNewer), errors.Is(err, ErrDamaged):
		return order.State{}, fmt.Errorf("%s: %w", path, err)
	default:
		return order.State{}, fmt.Errorf("%s: %w: %w", path, ErrDamaged, err)
	}
}

func (f certificateFile) decode(key identity.Key) (s order.State, err error) {
	mesh := identity.Mesh{Name: f.MeshName}
	if f.Anchor != nil && !fill(mesh.FixedAnchor[:], f.Anchor) || len(f.Moves) > wire.MaxMoves {
		return s, ErrDamaged
	}
	if s.Credentials, err = f.storedCredentials.decode(key, mesh); err != nil {
		return s, err
	}
	for _, m := range f.Moves {
		s.Moves = append(s.Moves, wire.Move{From: m[0], To: m[1]})
	}
	copy(s.Abandoned[:], f.Abandoned)
	mesh.FixedAnchor = s.Mesh.Anchor()
	var nextErr, formerErr error
	s.Order, err = order.Parse(f.Order)
	s.Next, nextErr = f.Next.decodeIfAny(key, mesh)
	s.Former, formerErr = f.Former.decodeIfAny(key, mesh)
	return s, errors.Join(err, nextErr, formerErr)
}

// decode takes the name and the anchor from mesh.
func (c *storedCredentials) decode(key identity.Key, mesh identity.Mesh) (identity.Credentials, error) {
	if !fill(mesh.Authority[:], c.Authority) || !fill(mesh.AdmissionKey[:], c.AdmissionKey) {
		return identity.Credentials{}, ErrDamaged
	}
	mesh = mesh.At(mesh.Anchor())
	certificate, err := mesh.Verify(c.Certificate)
	return identity.Credentials{Key: key, Certificate: certificate, Mesh: mesh}, err
}

func (c *storedCredentials) decodeIfAny(key identity.Key, mesh identity.Mesh) (*identity.Credentials, error) {
	if c == nil {
		return nil, nil
	}
	credentials, err := c.decode(key, mesh)
	return &credentials, err
}

// fill copies a value that must have exactly the size of its place.
func fill(to, from []byte) bool { return copy(to, from) == len(to) && len(from) == len(to) }
