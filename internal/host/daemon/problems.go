package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"castor/internal/base/smallsort"
	"castor/internal/host/gateway"
	"castor/internal/host/inspect"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
	"castor/internal/operator/control"
)

const (
	// inspectionLife is how long an inspection of the host is used again, if no pass has come since.
	inspectionLife = 500 * time.Millisecond
	// problemLogPeriod is how often problems are looked for when nobody asks.
	problemLogPeriod = time.Minute
	// guardMemory is how long the guard's drops are shown after they were noticed.
	guardMemory = time.Minute
	// guardStrays is how many it must have dropped, as any network has a stray packet now and then.
	guardStrays = 10
	// maxAlike bounds the problems of one check, as other members can cause many.
	maxAlike = 8
)

// diagnosis is what the search for problems keeps from one status to the next. The search is made
// when the status is asked for, so an idle node pays next to nothing for it.
type diagnosis struct {
	mu        sync.Mutex
	inspected time.Time
	of        *hostView
	host      problem.List
	guards    [2]guardCount
	solitude  solitude
}

// guardCount follows the packets that a gateway's guard has dropped.
type guardCount struct {
	packets uint64
	grew    time.Time
}

// findProblems names all that stops traffic now, errors first.
func (d *daemon) findProblems(host *hostView, taken snapshot, interfaces []interfaceView) problem.List {
	g := &d.diagnosis
	g.mu.Lock()
	defer g.mu.Unlock()
	now, own := time.Now(), taken.membership.Certificate
	if g.of != host || now.Sub(g.inspected) >= inspectionLife {
		// A failure here is one of the next pass too, which reports it.
		if kernel, err := reconcile.TakeSnapshot(); err == nil {
			paths := host.paths
			paths.UnreachedPort = unreachedPort(taken.udp)
			g.host, g.of, g.inspected = inspect.Inspect(paths, kernel), host, now
			if len(own.Subnets) > 0 {
				g.checkGuards(now)
			}
		}
	}
	mesh := meshFindings{own: own, layout: d.Layout, settings: d.routing.settings.Load(), status: taken.Status}
	mesh.checkMembership(now, g.solitude.turnedAway(taken.now.Sub(d.started), taken.Status))
	mesh.checkRefusals()
	mesh.checkSubnets(host.withdrawn)
	mesh.checkLinks(interfaces)
	mesh.checkUDP(taken.udp)
	return ranked(slices.Concat(host.unmended, g.host, d.names.problems(), mesh.found))
}

func (g *diagnosis) checkGuards(now time.Time) {
	for i, fam := range gateway.Families {
		count, packets := &g.guards[i], reconcile.Counted(fam.Guard())
		if packets > count.packets {
			count.grew = now
		}
		if count.packets = packets; packets >= guardStrays && now.Sub(count.grew) < guardMemory {
			g.host.Warn(problem.NFTables,
				fmt.Sprintf("castord has turned forwarding on for the mesh alone, and has dropped %d packets between other interfaces", packets),
				fmt.Sprintf("if this host is to route those, as for containers or a hotspot: stop castord, set %s=1 now and in /etc/sysctl.d, and start it",
					reconcile.SysctlName(fam.Switch)))
		}
	}
}

// ranked puts errors first, and keeps a crowd of one kind from burying the rest. It never returns nil.
func ranked(all problem.List) problem.List {
	smallsort.Sort(all, func(a, b problem.Problem) int { return strings.Compare(string(a.Severity), string(b.Severity)) })
	total, shown, kept := map[problem.Check]int{}, map[problem.Check]int{}, problem.List{}
	for _, p := range all {
		total[p.Check]++
	}
	for _, p := range all {
		if shown[p.Check]++; shown[p.Check] == maxAlike && total[p.Check] > maxAlike {
			p.Text += fmt.Sprintf(" (and %d more of this kind)", total[p.Check]-maxAlike)
		}
		if shown[p.Check] <= maxAlike {
			kept = append(kept, p)
		}
	}
	return kept
}

// routingProblem is what the status has said of routes and forwarding since before it had a list of problems.
func (v *hostView) routingProblem() string {
	var texts []string
	for _, p := range v.unmended {
		if p.Severity == problem.Error && p.Check != problem.Device {
			texts = append(texts, p.Text+": "+p.Remedy)
		}
	}
	return strings.Join(texts, "\n")
}

// logProblems logs each problem when it is first found, until ctx ends. Texts hold figures that change, so the remedy tells them apart.
func logProblems(ctx context.Context, log *slog.Logger, backend control.Backend) {
	const firstLook = 5 * time.Second
	var known problem.List
	for pause := firstLook; ; pause = problemLogPeriod {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		status, err := backend.Status(ctx)
		if err != nil {
			continue
		}
		for _, p := range status.Problems {
			if !slices.ContainsFunc(known, func(old problem.Problem) bool { return old.Remedy == p.Remedy }) {
				log.Warn("problem found", "check", p.Check, "problem", p.Text, "remedy", p.Remedy)
			}
		}
		known = status.Problems
	}
}
