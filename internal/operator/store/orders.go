package store

import (
	"fmt"

	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

const (
	planFormat    = "castor-orders"
	membersFormat = "castor-members"
)

type planFile struct {
	Orders []Bytes `toml:"orders,multiline"`
	Pages  []Bytes `toml:"pages,multiline"`
}

// WritePlan writes an offline authority's orders. It replaces earlier orders, and no other file.
func WritePlan(path string, plan order.Plan) error {
	if err := onlyReplace(path, planFormat); err != nil {
		return err
	}
	var file planFile
	for _, o := range plan.Orders {
		file.Orders = append(file.Orders, o.Bytes())
	}
	for _, page := range plan.Pages {
		file.Pages = append(file.Pages, page)
	}
	const comment = `Orders for "castord mesh apply". Carry them privately: any member could give them too early.`
	return replaceFormatted(path, privateMode, comment, planFormat, file)
}

// ReadPlan reads orders, and does not verify their signatures.
func ReadPlan(path string) (plan order.Plan, err error) {
	file, err := Read[planFile](path, planFormat)
	if err != nil {
		return plan, err
	}
	damaged := fmt.Errorf("%s: %w: copy it from the authority again", path, ErrDamaged)
	for _, encoded := range file.Orders {
		o, err := order.Parse(encoded)
		if err != nil || !o.Given() {
			return plan, damaged
		}
		plan.Orders = append(plan.Orders, o)
	}
	for _, page := range file.Pages {
		plan.Pages = append(plan.Pages, page)
	}
	if len(plan.Orders) == 0 {
		return plan, damaged
	}
	if _, err := plan.Granted(); err != nil {
		return plan, damaged
	}
	return plan, nil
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
