package lab

import (
	"errors"
	"fmt"
	"slices"

	"castor/internal/operator/control"
)

// ErrNoPath means that the next hops do not lead to the destination just now.
var ErrNoPath = errors.New("no path is in use")

// Hop is one node's view of a flow.
type Hop struct {
	Node *Node
	Flow control.Flow
}

// Path follows a flow from its source, asking each daemon for its next hop. The
// destination is the last hop's next hop. With [ErrNoPath] it returns the hops
// as far as they lead.
func (m *Mesh) Path(from, to *Node) ([]Hop, error) {
	source, sourceErr := from.Status()
	destination, err := to.Status()
	if err := errors.Join(sourceErr, err); err != nil {
		return nil, err
	}
	var path []Hop
	for at := from; at != to; {
		status, err := at.Status()
		if err != nil {
			return path, err
		}
		i := slices.IndexFunc(status.Flows, func(f control.Flow) bool {
			return f.SourceID == source.ID && f.DestinationID == destination.ID && m.Node(f.NextHop) != nil
		})
		if i < 0 || slices.ContainsFunc(path, func(h Hop) bool { return h.Node == at }) {
			return path, fmt.Errorf("%w from %s to %s beyond %s", ErrNoPath, from.Name, to.Name, at.Name)
		}
		path = append(path, Hop{at, status.Flows[i]})
		at = m.Node(status.Flows[i].NextHop)
	}
	return path, nil
}
