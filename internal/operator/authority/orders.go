package authority

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const decisionsFormat = "castor-authority-orders"

// decisions is what an authority's orders have changed. A folder has no such file before the first.
type decisions struct {
	// Latest has the mesh's anchor and moves.
	Latest store.Bytes `toml:"latest"`
	// AdmissionSalt gives the admission key, together with the authority's own key. It is random, so that
	// a folder from a backup never makes a key that a revoked node has had.
	AdmissionSalt store.Bytes `toml:"admission_salt,omitempty"`
	// Kept has the ids of the nodes that have brought their addresses from a shared-secret mesh.
	Kept []string `toml:"kept_addresses,multiline,omitempty"`
}

func (f *Folder) decisionsPath() string { return filepath.Join(f.dir, "mesh.toml") }

func (f *Folder) readDecisions() (err error) {
	if f.decisions, err = store.Read[decisions](f.decisionsPath(), decisionsFormat); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if f.latest, err = order.Parse(f.decisions.Latest); err != nil {
		return fmt.Errorf("%s: %w", f.decisionsPath(), store.ErrDamaged)
	}
	return nil
}

func (f *Folder) writeDecisions(d decisions, latest order.Order) error {
	d.Latest = latest.Bytes()
	text, err := store.Format("What this authority has ordered. Without it, new nodes would get keys that the mesh has left.", decisionsFormat, d)
	if err == nil {
		err = store.Replace(f.decisionsPath(), text, 0o600)
	}
	if err == nil {
		f.decisions, f.latest = d, latest
	}
	return err
}

// amend gives the key in ca.key the admission key and the anchor that the mesh has now.
func (d decisions) amend(signer identity.Authority, anchor identity.Anchor) identity.Authority {
	if signer.Mesh.FixedAnchor = anchor; d.AdmissionSalt != nil {
		seed := signer.Key.Seed()
		signer.Mesh.AdmissionKey = seal.Derive(append(seed[:], d.AdmissionSalt...), "admission key")
	}
	return signer
}

// Answer returns what a node needs besides its key.
func (f *Folder) Answer(signer identity.Authority, c *identity.Certificate) order.State {
	return order.State{Credentials: identity.Credentials{Certificate: c, Mesh: signer.Mesh}, Record: order.Record{Moves: f.latest.Moves}}
}

// draft keeps the serial up with the clock, if there is one, so that a folder from a backup can still give orders.
func (f *Folder) draft(signer identity.Authority) order.Draft {
	d := order.State{Credentials: identity.Credentials{Mesh: signer.Mesh}, Record: order.Record{Order: f.latest, Moves: f.latest.Moves}}.Draft()
	d.Base.Serial = max(d.Base.Serial, uint64(max(time.Now().Unix(), 0)))
	return d
}

// issue writes a plan for the operator before the folder counts on it, so that a wrong path loses nothing.
func (f *Folder) issue(path string, plan order.Plan, d decisions) error {
	if err := store.WritePlan(path, plan); err != nil {
		return err
	}
	return f.writeDecisions(d, plan.Last())
}

// MoveRadios writes the order for a change of channel.
func (f *Folder) MoveRadios(signer identity.Authority, move wire.Move, delay time.Duration, path string) error {
	return f.issue(path, f.draft(signer).MoveRadios(signer, move, delay), f.decisions)
}

// Members returns the latest certificate of each key that is not revoked.
func (f *Folder) Members() (members []*identity.Certificate) {
	seen := map[identity.ID]bool{}
	for _, c := range slices.Backward(f.Certificates) {
		if !seen[c.ID] && !f.Revoked(c.Key) {
			members = append(members, c)
		}
		seen[c.ID] = true
	}
	return members
}

// Rekey writes the orders that give every member a new admission key.
func (f *Folder) Rekey(signer identity.Authority, path string) error {
	d := f.decisions
	d.AdmissionSalt = random(saltSize)
	plan, err := f.draft(signer).ChangeKeys(order.KeyChange{
		From: signer.Mesh.Authority, To: d.amend(signer, signer.Mesh.FixedAnchor), Members: f.Members(), Random: rand.Reader,
	})
	if err != nil {
		return err
	}
	plan.Authorize(signer)
	return f.issue(path, plan, d)
}

// Adopt certifies the members of a shared-secret mesh as they are, and writes the orders that move them to this
// authority. The first is left for the secret to sign. Those in servers get the grant to serve plain hosts.
func (f *Folder) Adopt(signer identity.Authority, members store.Members, servers []string, path string) error {
	base := members.Draft.Base
	anchor := identity.Mesh{Authority: members.Authority, FixedAnchor: base.Anchor}.Anchor()
	if len(f.Certificates) > 0 && anchor != f.Mesh().Anchor() {
		return fmt.Errorf(`%s already runs another mesh: make a new authority for this one, with "castord ca init --dir"`, f.dir)
	}
	signer.Mesh = signer.Mesh.At(anchor)
	adopted := *f
	adopted.decisions.Kept = slices.Clone(f.decisions.Kept)
	change := order.KeyChange{From: members.Authority, To: signer, Random: rand.Reader}
	for _, m := range members.Nodes {
		if m.IPv4.Masked() != f.Network() {
			return fmt.Errorf(`%s is at %s, and this authority's network is %s: make one with "castord ca init --network %s"`, m.Name, m.IPv4, f.Network(), m.IPv4.Masked())
		}
		adopted.keep(m.ID)
		c, err := adopted.certify(signer, identity.Claims{Key: m.Key, Name: m.Name, IPv4: m.IPv4, Subnets: m.Subnets, Hosts: slices.Contains(servers, m.Name)})
		if err != nil {
			return fmt.Errorf("%s can't keep its name and address, so delete it from the list: %w", m.Name, err)
		}
		change.Members = append(change.Members, c)
	}
	plan, err := members.Draft.ChangeKeys(change)
	if err != nil {
		return err
	}
	if err := f.issue(path, plan, adopted.decisions); err != nil {
		return err
	}
	return f.writeRecord(adopted.Certificates)
}

func (f *Folder) keep(id identity.ID) {
	if !f.kept(id) {
		f.decisions.Kept = append(f.decisions.Kept, id.String())
	}
}

func (f *Folder) kept(id identity.ID) bool { return slices.Contains(f.decisions.Kept, id.String()) }
