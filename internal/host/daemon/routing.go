package daemon

import (
	"context"
	"errors"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"castor/internal/base/mono"
	"castor/internal/host/gateway"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// surveyPeriod is how often a node that has or accepts subnets reads the routing
// table. Unlike a subscription, that can't miss a change.
const surveyPeriod = time.Second

// surveyGap is the least time between two surveys. Members can cause changes at
// will, and each survey reads the whole table and checks the uplinks.
const surveyGap = 250 * time.Millisecond

// routing keeps Linux and the core in agreement about subnets.
type routing struct {
	changed  chan struct{}
	settings atomic.Pointer[config.Config]
	problem  atomic.Pointer[string]

	// These belong to keepRoutes.
	forwarding gateway.Forwarding
	// applied is what forwarding was started with, or nil.
	applied *config.Masquerade
	uplinks [identity.MaxSubnets]gateway.Uplink
	policy  subnet.Policy
}

// keepRoutes runs until ctx ends, and then undoes the forwarding.
func (d *daemon) keepRoutes(ctx context.Context) {
	r := &d.routing
	if found, err := gateway.Recover(); err != nil {
		d.log.Error("forwarding not undone", "error", err)
	} else if found {
		d.log.Info("forwarding of an earlier run undone")
	}
	defer func() {
		if err := r.forwarding.Stop(); err != nil {
			d.log.Error("forwarding not undone", "error", err)
		}
	}()
	repeatSurvey(ctx, r.changed, func() bool {
		settings := r.settings.Load()
		needed := settings.Routes.Accept || r.policy.Accept || len(d.credentials.Certificate.Subnets) > 0
		if needed {
			d.noteRoutingProblem(d.alignRoutes(ctx, settings))
		}
		return needed
	})
}

// repeatSurvey calls survey after each change and, while that says it is needed, every surveyPeriod.
func repeatSurvey(ctx context.Context, changed <-chan struct{}, survey func() (needed bool)) {
	for ctx.Err() == nil {
		rested, again := time.After(surveyGap), time.After(surveyPeriod)
		if !survey() {
			again = nil
		}
		select {
		case <-ctx.Done():
		case <-rested:
		}
		select {
		case <-ctx.Done():
		case <-again:
		case <-changed:
		}
	}
}

func (d *daemon) noteRoutingProblem(err error) {
	text := ""
	if errors.Is(err, netlink.ErrDumpInterrupted) || errors.Is(err, context.Canceled) || errors.Is(err, errStopping) {
		return
	} else if err != nil {
		text = err.Error()
	}
	if old := d.routing.problem.Swap(&text); err != nil && (old == nil || *old != text) {
		d.log.Error("subnets are not routed", "error", err)
	}
}

func (d *daemon) alignRoutes(ctx context.Context, settings *config.Config) error {
	r, own := &d.routing, d.credentials.Certificate.Subnets
	survey, err := gateway.NewSurvey()
	if err != nil {
		return err
	}
	policy := subnet.Policy{Accept: settings.Routes.Accept, From: settings.Routes.From, Local: survey.Local()}
	forwardingErr := r.forward(own, settings.Gateway)
	if forwardingErr == nil {
		policy.Serving = r.serving(ctx, survey, own, settings.Gateway.UplinkCheck)
	}
	changed := !policy.Equal(r.policy)
	wanted, err := ask(ctx, d.loop, func(now mono.Time) []netip.Prefix {
		if changed {
			d.node.SetRouting(now, policy)
		}
		return d.node.Routes()
	})
	if err != nil {
		return err
	}
	for i, prefix := range own {
		if served := policy.Serving.Has(i); served != r.policy.Serving.Has(i) {
			d.log.Info("own subnet", "subnet", prefix, "served", served)
		}
	}
	r.policy = policy
	return errors.Join(forwardingErr, survey.Install(wanted))
}

func (r *routing) forward(own []netip.Prefix, settings config.Gateway) error {
	if len(own) == 0 || settings.Manual {
		r.applied = nil
		return r.forwarding.Stop()
	}
	if r.applied != nil && *r.applied == settings.Masquerade {
		return nil
	}
	err := r.forwarding.Start(own, settings.Masquerade)
	if err == nil {
		r.applied = &settings.Masquerade
	}
	return err
}

func (r *routing) serving(ctx context.Context, survey gateway.Survey, own []netip.Prefix, servers []netip.AddrPort) (serving wire.Serving) {
	var checks sync.WaitGroup
	works := make([]bool, len(own))
	for i, prefix := range own {
		device := survey.Reaches(prefix)
		if works[i] = device != 0; works[i] && prefix.Bits() == 0 {
			checks.Go(func() { works[i] = r.uplinks[i].Check(ctx, prefix, device, servers) })
		}
	}
	checks.Wait()
	for i := range own {
		if works[i] {
			serving |= 1 << i
		}
	}
	return serving
}

func describeRoute(s subnet.Status) control.Route {
	return control.Route{Subnet: s.Subnet, Via: s.Via.Name, ViaID: s.Via.ID.String(), State: string(s.State)}
}
