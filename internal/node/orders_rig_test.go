package node_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
)

// nextAuthority returns new keys for a mesh, as a new secret gives them.
func nextAuthority(m *nodetest.Mesh, seed byte) identity.Authority {
	next := identity.NewAuthority(identity.Seed{seed, 1}, [32]byte{seed, 2})
	next.Mesh = next.Mesh.At(m.Authority.Mesh.Anchor())
	return next
}

func stateOf(h *nodetest.Host) order.State {
	state, _ := h.Node.Membership()
	return state
}

// planChange gives the members the keys of to. The first member has the operator. amend may change their new claims.
func planChange(tb testing.TB, from, to identity.Authority, members []*nodetest.Host, amend ...func(*identity.Claims)) order.Plan {
	tb.Helper()
	change := order.KeyChange{From: from.Mesh.Authority, To: to, Random: rand.NewChaCha8([32]byte{})}
	for _, h := range members {
		claims := h.Certificate().Claims
		for _, change := range amend {
			change(&claims)
		}
		change.Members = append(change.Members, must(to.Issue(claims)))
	}
	plan := must(stateOf(members[0]).Draft().ChangeKeys(change))
	plan.Authorize(from)
	return plan
}

func give(h *nodetest.Host, o order.Order, pages [][]byte) (err error) {
	h.Do(func(now mono.Time, n *node.Node) { err = n.Follow(now, o, pages) })
	return err
}

func allFollow(o order.Order, hosts ...*nodetest.Host) func() bool {
	id := o.ID()
	return func() bool {
		return !slices.ContainsFunc(hosts, func(h *nodetest.Host) bool {
			state, progress := h.Node.Membership()
			return state.Order.Serial != o.Serial || progress != order.Followed || state.Order.ID() != id
		})
	}
}

// takeStep gives one order of a plan at the first of the hosts, and waits for them all.
func takeStep(tb testing.TB, m *nodetest.Mesh, plan order.Plan, step int, hosts ...*nodetest.Host) time.Duration {
	tb.Helper()
	if err := give(hosts[0], plan.Orders[step], plan.Pages); err != nil {
		tb.Fatal(err)
	}
	return m.Until(time.Minute, "all follow "+string(plan.Orders[step].Step()), allFollow(plan.Orders[step], hosts...))
}

func carryOut(tb testing.TB, m *nodetest.Mesh, plan order.Plan, hosts ...*nodetest.Host) {
	tb.Helper()
	for step := range plan.Orders {
		takeStep(tb, m, plan, step, hosts...)
	}
}

// cutPower stops a host, whose next start has only what it would have stored.
func cutPower(h *nodetest.Host) {
	state := stateOf(h)
	h.Config.Credentials, h.Config.Record = state.Credentials, state.Record
	h.Stop()
}

func named(m *nodetest.Mesh, names ...string) (hosts []*nodetest.Host) {
	for _, name := range names {
		hosts = append(hosts, m.Host(name))
	}
	return hosts
}

func settledMesh(t *testing.T, paths ...string) *nodetest.Mesh {
	t.Helper()
	m := nodetest.New(t, paths...)
	m.Run(3 * time.Second)
	return m
}

func isNeighbor(h, other *nodetest.Host) bool {
	for _, n := range h.Status().Neighbors {
		if n.Certificate.ID == other.Certificate().ID {
			return true
		}
	}
	return false
}
