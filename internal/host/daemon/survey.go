package daemon

import (
	"context"
	"encoding/hex"
	"errors"
	"net/netip"

	"castor/internal/base/mono"
	"castor/internal/host/udplink"
	"castor/internal/node"
	"castor/internal/operator/control"
	"castor/internal/survey"
	"castor/internal/wire"
)

// shell returns what the core's reports say of the daemon. The core calls it on the loop.
func (d *daemon) shell() node.Shell {
	return node.Shell{
		Version:     d.Version,
		ServesHosts: func() bool { v := d.view.Load(); return v != nil && len(v.clients) > 0 },
		Standing:    d.standing,
		Tunnel:      func(port wire.Port) bool { return port >= udplink.FirstPort },
	}
}

// await starts something on the loop that calls back once, unless it fails, and waits for that.
func await[T any](ctx context.Context, l *loop, start func(now mono.Time, done func(T)) error) (result T, err error) {
	results := make(chan T, 1)
	refusal, err := ask(ctx, l, func(now mono.Time) error { return start(now, func(r T) { results <- r }) })
	if err = errors.Join(err, refusal); err != nil {
		return result, err
	}
	select {
	case result = <-results:
		return result, nil
	case <-ctx.Done():
		return result, ctx.Err()
	}
}

// Map implements control.Surveyor.
func (d *daemon) Map(ctx context.Context) (control.Map, error) {
	return await(ctx, d.loop, func(now mono.Time, done func(control.Map)) error {
		return d.node.Survey(now, func(r survey.Result) { done(d.describeSurvey(r)) })
	})
}

func (d *daemon) describeSurvey(r survey.Result) control.Map {
	m := control.Map{Self: d.credentials.Certificate.ID.String(), Complete: r.Complete, AgeSeconds: seconds(r.Age)}
	m.Nodes = convert(r.Nodes, d.describeEntry)
	ids := make(map[wire.IDPrefix]string, len(r.Nodes))
	for i, e := range r.Nodes {
		ids[e.Prefix] = m.Nodes[i].ID
	}
	m.Links = convert(r.Links, func(l survey.Link) control.MapLink {
		return control.MapLink{
			Source: ids[l.Source], Target: ids[l.Target], Medium: l.Medium.String(), CostMicros: l.Cost.Microseconds(),
			RateMbits: l.Rate, Loss: l.Loss, Quality: control.Quality(l.Quality.String()), Backup: l.Backup, OneSided: l.OneSided,
		}
	})
	return m
}

func (d *daemon) describeEntry(e survey.Entry) control.MapNode {
	n := control.MapNode{
		Member:   control.Member{ID: hex.EncodeToString(e.Prefix[:]), Subnets: []netip.Prefix{}},
		Reported: e.Evidence == survey.Reported, Released: e.Released, Declined: e.Declined, Abridged: e.Abridged,
		Version: e.Version, UptimeSeconds: seconds(e.Uptime), Leaf: e.Leaf, Serves: append([]netip.Prefix{}, e.Serves...),
		ServesHosts: e.ServesHosts, Hosts: e.Hosts, Standing: e.Standing,
	}
	if c := e.Certificate; c != nil {
		n.Member, n.Certificate, n.Disputed = control.MemberOf(c), c.Bytes(), d.node.Undisputed(c) != c
		n.Drops = d.node.Drops(bootTime(), c.ID)
	}
	return n
}
