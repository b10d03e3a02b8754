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

const (
	decisionsFormat = "castor-authority-orders"
	// A new admission key can be reached from so many earlier ones.
	maxEarlierKeys = 16
)

// decisions is what an authority's orders have changed. A folder has no such file before the first.
type decisions struct {
	// Latest has the mesh's anchor and moves.
	Latest store.Bytes `toml:"latest"`
	// AdmissionSalts give the admission keys after the first, together with the authority's own key. They are
	// random, so that a folder from a backup never makes a key that a revoked node has had.
	AdmissionSalts []store.Bytes `toml:"admission_salts,multiline,omitempty"`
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

// generation returns the authority with its nth admission key. That in ca.key is number 0.
func (f *Folder) generation(signer identity.Authority, n int) identity.Authority {
	if signer.Mesh.AdmissionKey = f.firstAdmissionKey; n > 0 {
		seed := signer.Key.Seed()
		signer.Mesh.AdmissionKey = seal.Derive(append(seed[:], f.decisions.AdmissionSalts[n-1]...), "admission key")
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

// issue writes the folder's own files first. Orders that it had forgotten could take the mesh to keys that nobody can sign for.
func (f *Folder) issue(path string, amended *Folder, plans ...order.Plan) error {
	if err := store.CheckPlanPath(path); err != nil {
		return err
	}
	if err := f.writeDecisions(amended.decisions, plans[0].Last()); err != nil {
		return err
	}
	if err := f.writeRecord(amended.Certificates); err != nil {
		return err
	}
	return store.WritePlans(path, plans...)
}

// MoveRadios writes the order for a change of channel.
func (f *Folder) MoveRadios(signer identity.Authority, move wire.Move, delay time.Duration, path string) error {
	plan, err := f.draft(signer).MoveRadios(signer, move, delay)
	if err != nil {
		return err
	}
	return f.issue(path, f, plan)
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

// Rekey writes the orders that give every member a new admission key. They start from each of the
// earlier keys, as the authority can't know which of its orders have been applied, or have reached a node.
func (f *Folder) Rekey(signer identity.Authority, path string) error {
	amended, present := *f, len(f.decisions.AdmissionSalts)
	amended.decisions.AdmissionSalts = append(slices.Clip(f.decisions.AdmissionSalts), random(saltSize))
	to, draft := amended.generation(signer, present+1), f.draft(signer)
	plan, err := draft.ChangeKeys(order.KeyChange{From: signer.Mesh.Authority, To: to, Members: f.Members(), Random: rand.Reader})
	if err != nil {
		return err
	}
	var plans []order.Plan
	for n := present; n >= 0 && len(plans) < maxEarlierKeys; n-- {
		draft.Base.Uses = f.generation(signer, n).Mesh.KeysID()
		from := draft.Like(plan, to)
		from.Authorize(signer)
		plans = append(plans, from)
	}
	return f.issue(path, &amended, plans...)
}

// Adopt certifies the members of a shared-secret mesh as they are, and writes the orders that move them to this
// authority. The first is left for the secret to sign. Those in servers get the grant to serve plain hosts.
func (f *Folder) Adopt(signer identity.Authority, members store.Members, servers []string, path string) error {
	base := members.Draft.Base
	anchor := identity.Mesh{Authority: members.Authority, FixedAnchor: base.Anchor}.Anchor()
	if len(f.Certificates) > 0 && anchor != f.Mesh().Anchor() {
		return fmt.Errorf(`%s already runs another mesh: make a new authority for this one, with "castord ca init --dir"`, f.dir)
	}
	for _, c := range f.Members() {
		if f.kept(c.ID) && !slices.ContainsFunc(members.Nodes, func(m store.Member) bool { return m.ID == c.ID }) {
			return fmt.Errorf(`%s was adopted before, and would stay admitted: put it back in the list, or run "castord ca revoke %s"`, c.Name, c.ID)
		}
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
	return f.issue(path, &adopted, plan)
}

func (f *Folder) keep(id identity.ID) {
	if !f.kept(id) {
		f.decisions.Kept = append(f.decisions.Kept, id.String())
	}
}

func (f *Folder) kept(id identity.ID) bool { return slices.Contains(f.decisions.Kept, id.String()) }
