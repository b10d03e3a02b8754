package daemon

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"castor/internal/base/mono"
	"castor/internal/host/problem"
	"castor/internal/operator/control"
	"castor/internal/operator/store"
	"castor/internal/resolve/directory"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/trust/revocation"
)

// following is how far the host has caught up with the order that the core follows.
type following struct {
	// changed tells Run's goroutine of a new order.
	changed chan struct{}
	// stored is what node.cert holds, and storing is held while that is read or replaced.
	stored  atomic.Pointer[order.State]
	storing sync.Mutex
	// revocations is the digest of those on disk.
	revocations atomic.Uint64
	// unstored is why the core's state could not be stored, or nil.
	unstored atomic.Pointer[error]
}

var errCertificateReplaced = errors.New("the node's key, name, address, subnets or mesh has changed, which a reload cannot apply: restart castord")

func sameCredentials(a, b identity.Credentials) bool {
	return a.Mesh.KeysID() == b.Mesh.KeysID() && bytes.Equal(a.Certificate.Bytes(), b.Certificate.Bytes())
}

func sameState(a, b order.State) bool {
	return a.Order.ID() == b.Order.ID() && (a.Next == nil) == (b.Next == nil)
}

// checkCertificate fails if "castord init" has replaced the one that the daemon runs with. The caller holds storing.
func (d *daemon) checkCertificate() error {
	onDisk, err := store.Load(d.Layout)
	if err == nil && !sameCredentials(onDisk, d.following.stored.Load().Credentials) {
		return errCertificateReplaced
	}
	return err
}

// saveState stores the core's order and keys, if they are new.
func (d *daemon) saveState() error {
	f := &d.following
	f.storing.Lock()
	defer f.storing.Unlock()
	state, err := ask(context.Background(), d.loop, func(mono.Time) order.State {
		state, _ := d.node.Membership()
		return state
	})
	before := f.stored.Load()
	if err != nil || sameState(state, *before) {
		return err
	}
	defer nudge(f.changed)
	if err = d.checkCertificate(); err == nil {
		err = store.SaveState(d.Layout, state)
	}
	if err != nil {
		f.unstored.Store(&err)
		return err
	}
	f.stored.Store(&state)
	if f.unstored.Store(nil); state.Order.Step() != order.Prepare {
		_ = os.Remove(d.Layout.Grants()) // most nodes have none
	}
	if o := state.Order; o.ID() != before.Order.ID() {
		d.log.Info("order followed", "serial", o.Serial, "step", string(o.Step()), "mesh", control.MeshName(state.Mesh))
	}
	return nil
}

// mustRenumber reports whether the stored state gives the node other IPv6 addresses than it runs with.
func (d *daemon) mustRenumber() bool {
	return d.following.stored.Load().Anchor() != d.credentials.Mesh.Anchor()
}

// standing is the node's word to a survey. It runs on the loop.
func (d *daemon) standing() []byte {
	state, progress := d.node.Membership()
	if !sameState(state, *d.following.stored.Load()) {
		progress = order.Unstored
	}
	report := order.Report{Order: state.Order.ID(), Progress: progress, Revocations: d.following.revocations.Load()}
	if v := d.view.Load(); v != nil {
		report.Radios = v.radios()
	}
	return report.Append(nil)
}

// Follow implements control.Follower.
func (d *daemon) Follow(ctx context.Context, o order.Order, pages [][]byte) error {
	refusal, err := ask(ctx, d.loop, func(now mono.Time) error { return d.node.Follow(now, o, pages) })
	if err = errors.Join(err, refusal); err != nil {
		return err
	}
	if err := d.saveState(); err != nil {
		return err
	}
	// Pages are otherwise only in memory. With them, the command can go on after every node has lost power.
	whole, err := ask(ctx, d.loop, func(mono.Time) [][]byte { return d.node.Pages() })
	if err == nil && len(whole) > 0 {
		if err := store.WritePlans(d.Layout.Grants(), order.Plan{Orders: []order.Order{o}, Pages: whole}); err != nil {
			d.log.Warn("grants not stored, so if all nodes lose power now, the change of keys has to be cancelled", "error", err)
		}
	}
	return err
}

// recallGrants gives the core the pages of a change that was begun here, before the loop runs.
func (d *daemon) recallGrants() {
	plans, err := store.ReadPlans(d.Layout.Grants())
	if err == nil && plans[0].Last().ID() == d.following.stored.Load().Order.ID() {
		err = d.node.Follow(d.started, plans[0].Last(), plans[0].Pages)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		d.log.Warn("stored grants ignored", "error", err)
	}
}

// Membership implements control.Follower.
func (d *daemon) Membership(ctx context.Context) (control.Membership, error) {
	return ask(ctx, d.loop, func(now mono.Time) control.Membership {
		state, _ := d.node.Membership()
		_, left := d.node.Moves(now)
		spent := [][]byte{state.Abandoned[:]}
		if state.Next != nil {
			next := state.Next.Mesh.KeysID()
			spent = append(spent, next[:])
		}
		return control.Membership{
			Pages: d.node.Pages(), Spent: spent,
			ID: state.Certificate.ID.String(), MeshName: state.Mesh.Name, Authority: state.Mesh.Authority[:], Offline: state.Certificate.Offline,
			Order: state.Order.Bytes(), Draft: state.Draft().Base.Bytes(), MoveInSeconds: seconds(left), Known: describePins(d.node.Pins()),
			Revoked:     convert(d.node.Revocations(), func(r identity.Revocation) string { return r.ID().String() }),
			Revocations: revocation.Digest(d.node.Revocations()),
		}
	})
}

func describePins(pins []directory.Pin) map[string]string {
	known := make(map[string]string, len(pins))
	for _, pin := range pins {
		known[cmp.Or(pin.Target.Name, pin.Target.Addr.String())] = pin.ID.String()
	}
	return known
}

func describeOrder(state order.State, left time.Duration) *control.Order {
	if !state.Order.Given() && len(state.Moves) == 0 {
		return nil
	}
	o := &control.Order{Serial: state.Order.Serial, Step: state.Order.Step(), Moves: []control.Move{}, MoveInSeconds: seconds(left)}
	for _, m := range state.Moves {
		o.Moves = append(o.Moves, control.Move{From: int(m.From), To: int(m.To)})
	}
	return o
}

func (d *daemon) orderProblems(state order.State, v *view) (found problem.List) {
	if err := d.following.unstored.Load(); err != nil {
		found.Fail(problem.Orders, fmt.Sprintf("the authority's latest order is not stored, so a restart may cut this node off: %v", *err),
			"mend that; castord tries again each minute")
	}
	if state.Order.Step() != order.Steady {
		found.Warn(problem.Orders, "the mesh is in the middle of a change of keys, and still accepts the old ones",
			`if that lasts, run the command that began it again; "castord mesh status" shows who is behind`)
	}
	for _, i := range v.interfaces {
		if i.search.looking() {
			found = append(found, problem.Problem{
				Check: problem.Orders, Interface: i.Name, Severity: problem.Warning,
				Text:   fmt.Sprintf("%s has found nobody on channel %d, to which the mesh was moved, so it looks on %d too", i.Name, i.search.home, i.search.former),
				Remedy: "bring it in range of another node",
			})
		}
	}
	return found
}
