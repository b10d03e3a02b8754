package store

import (
	"fmt"
	"path/filepath"

	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

const (
	planFormat    = "castor-orders"
	membersFormat = "castor-members"
)

// planFile has one change. It may have several plans for that, which start from different keys and share their pages.
type planFile struct {
	Plans [][]Bytes `toml:"plans,multiline"`
	Pages []Bytes   `toml:"pages,multiline"`
}

// Grants returns the path of the first step of a change of keys, which is kept on the node where that was begun.
func (l Layout) Grants() string { return filepath.Join(l.StateDir, "grants.toml") }

// CheckPlanPath fails if WritePlans would refuse the path.
func CheckPlanPath(path string) error { return onlyReplace(path, planFormat) }

// WritePlans writes the plans for one change. It replaces earlier ones, and no other file.
func WritePlans(path string, plans ...order.Plan) error {
	if err := CheckPlanPath(path); err != nil {
		return err
	}
	file := planFile{Plans: make([][]Bytes, len(plans))}
	for i, plan := range plans {
		for _, o := range plan.Orders {
			file.Plans[i] = append(file.Plans[i], o.Bytes())
		}
	}
	for _, page := range plans[0].Pages {
		file.Pages = append(file.Pages, page)
	}
	const comment = `Orders for "castord mesh apply". Carry them privately: any member could give them too early.`
	return replaceFormatted(path, privateMode, comment, planFormat, file)
}

// ReadPlans reads one or more, and does not verify their signatures.
func ReadPlans(path string) (plans []order.Plan, err error) {
	file, err := Read[planFile](path, planFormat)
	if err != nil {
		return nil, err
	}
	var pages [][]byte
	for _, page := range file.Pages {
		pages = append(pages, page)
	}
	damaged := fmt.Errorf("%s: %w: copy it from the authority again", path, ErrDamaged)
	for _, orders := range file.Plans {
		plan, ok := decodePlan(orders, pages)
		if !ok {
			return nil, damaged
		}
		plans = append(plans, plan)
	}
	if plans == nil {
		return nil, damaged
	}
	return plans, nil
}

func decodePlan(orders []Bytes, pages [][]byte) (plan order.Plan, ok bool) {
	for _, encoded := range orders {
		o, err := order.Parse(encoded)
		if err != nil || !o.Given() {
			return plan, false
		}
		plan.Orders = append(plan.Orders, o)
	}
	if plan.Pages = pages; plan.Orders == nil {
		return plan, false
	}
	_, err := plan.Granted()
	return plan, err == nil
}

// Members is a list of a mesh's nodes, which an operator may shorten before they get new keys.
type Members struct {
	Authority identity.PublicKey
	Draft     order.Draft
	Nodes     []Member
}

// Member is one of them.
type Member struct {
	*identity.Certificate
	// ServesHosts is the node's own word.
	ServesHosts bool
}

type membersFile struct {
	Authority Bytes         `toml:"authority"`
	Draft     Bytes         `toml:"mesh"`
	Nodes     []memberEntry `toml:"node"`
}

// memberEntry repeats the name, the address and the id for the reader.
type memberEntry struct {
	Name        string `toml:"name"`
	IPv4        string `toml:"ipv4"`
	ID          string `toml:"id"`
	ServesHosts bool   `toml:"serves_plain_hosts,omitempty"`
	Certificate Bytes  `toml:"certificate"`
}

func entryOf(m Member) memberEntry {
	return memberEntry{m.Name, m.IPv4.String(), m.ID.String(), m.ServesHosts, m.Bytes()}
}

// WriteMembers replaces an earlier list, and no other file.
func WriteMembers(path string, members Members) error {
	if err := onlyReplace(path, membersFormat); err != nil {
		return err
	}
	file := membersFile{Authority: members.Authority[:], Draft: members.Draft.Base.Bytes()}
	for _, m := range members.Nodes {
		file.Nodes = append(file.Nodes, entryOf(m))
	}
	const comment = "The nodes that are to get the mesh's new keys. Delete the [[node]] of any that you don't know. It holds no secret."
	return replaceFormatted(path, publicMode, comment, membersFormat, file)
}

// ReadMembers reads a list, and verifies its certificates under the authority that it names.
func ReadMembers(path string) (members Members, err error) {
	file, err := Read[membersFile](path, membersFormat)
	if err != nil {
		return members, err
	}
	const remedy = `only whole nodes can be deleted from it, so write it anew with "castord mesh members"`
	if members.Draft.Base, err = order.Parse(file.Draft); err != nil || !members.Draft.Base.Given() || !fill(members.Authority[:], file.Authority) {
		return members, fmt.Errorf("%s: %w: %s", path, ErrDamaged, remedy)
	}
	for _, entry := range file.Nodes {
		c, err := identity.Mesh{Authority: members.Authority}.Verify(entry.Certificate)
		if err != nil || entry.Name != c.Name || entry.IPv4 != c.IPv4.String() || entry.ID != c.ID.String() {
			return members, fmt.Errorf("%s: the node %q does not match its certificate: %s", path, entry.Name, remedy)
		}
		members.Nodes = append(members.Nodes, Member{c, entry.ServesHosts})
	}
	return members, nil
}
