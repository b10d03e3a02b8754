package control

import (
	"context"
	"errors"

	"castor/internal/trust/identity"
)

const (
	commandRevoke = "revoke"
	commandNodes  = "nodes"
	commandAccept = "accept"
)

// Manager is a Backend that also deals with the mesh's members. Client is one.
type Manager interface {
	Revoke(ctx context.Context, list []identity.Revocation) error
	Nodes(ctx context.Context) ([]Node, error)
	Accept(ctx context.Context, target string) error
}

// Node is a member that is reachable.
type Node struct {
	Member
	// Disputed is set if another key was seen first with its name or IPv4 address.
	Disputed bool `json:"disputed"`
}

// Nodes has the daemon hold a roll call.
func (c Client) Nodes(ctx context.Context) ([]Node, error) {
	answer, err := c.exchange(ctx, request{Command: commandNodes})
	return answer.Nodes, err
}

// Accept has the daemon forget the key first seen for a name or address.
func (c Client) Accept(ctx context.Context, target string) error {
	_, err := c.exchange(ctx, request{Command: commandAccept, Target: target})
	return err
}

// Revoke hands the daemon revocations, and returns once it has stored them.
func (c Client) Revoke(ctx context.Context, list []identity.Revocation) error {
	req := request{Command: commandRevoke}
	for _, r := range list {
		req.Revocations = append(req.Revocations, r[:])
	}
	_, err := c.exchange(ctx, req)
	return err
}

// manage answers the requests of a Manager, and reports whether req is one.
func manage(ctx context.Context, req request, manager Manager) (answer response, known bool) {
	var err error
	switch req.Command {
	case commandRevoke:
		err = revoke(ctx, req, manager)
	case commandNodes:
		answer.Nodes, err = manager.Nodes(ctx)
	case commandAccept:
		err = manager.Accept(ctx, req.Target)
	default:
		return answer, false
	}
	if err != nil {
		answer = response{Error: err.Error()}
	}
	return answer, true
}

func revoke(ctx context.Context, req request, manager Manager) error {
	list := make([]identity.Revocation, len(req.Revocations))
	for i, encoded := range req.Revocations {
		if len(encoded) != len(list[i]) {
			return errors.New("a revocation is of the wrong size")
		}
		list[i] = identity.Revocation(encoded)
	}
	return manager.Revoke(ctx, list)
}
