package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/traffic"
)

const (
	pingsPerRow  = 20
	pingInterval = time.Second / pingsPerRow
	readingTime  = 2 * time.Second
)

// show is the demo's script. All that it prints is measured as it runs.
type show struct {
	*screen
	mesh      *lab.Mesh
	from, to  *lab.Node
	pinger    *traffic.Pinger
	blackhole string
}

func (s *show) play(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, demoLimit)
	defer cancel()
	for _, act := range []func(context.Context) error{s.startMesh, s.sendPings, s.betray, s.sendFile} {
		if err := act(ctx); err != nil && ctx.Err() != nil {
			s.line("")
			return fmt.Errorf("the demo was cut short: %w", context.Cause(ctx))
		} else if err != nil {
			return err
		}
	}
	return nil
}

func (s *show) startMesh(ctx context.Context) error {
	s.heading("1. Six real castord processes, each in its own network namespace")
	s.line("Each was given a name, an interface and the mesh's secret. Lines show who")
	s.line("hears whom.")
	started := time.Now()
	if err := s.mesh.Start(); err != nil {
		return err
	}
	first, err := traffic.Ping(s.from.Host, s.to.IPv4, traffic.PingOptions{Count: 1})
	if err != nil {
		return err
	}
	if !first.Perfect() {
		return fmt.Errorf("the first ping failed: %v", first)
	}
	s.drawMap(nil, "")
	s.line("The very first ping from %s (%s) to %s (%s) was", s.from.Name, s.from.IPv4, s.to.Name, s.to.IPv4)
	s.line("answered %s after the daemons were started.", s.paint(bold, milliseconds(first.Replies[0].At.Sub(started))))
	return lab.Pause(ctx, readingTime)
}

func (s *show) sendPings(ctx context.Context) (err error) {
	s.heading("2. Live traffic: %s pings %s %d times a second", s.from.Name, s.to.Name, pingsPerRow)
	s.line("No node knows the route. Each learns from acknowledgements which of its")
	s.line("neighbours delivers.")
	options := traffic.PingOptions{Count: int(demoLimit / pingInterval), Interval: pingInterval}
	if s.pinger, err = traffic.StartPing(s.from.Host, s.to.IPv4, options); err != nil {
		return err
	}
	if err := s.watch(ctx, 1, 5); err != nil {
		return err
	}
	s.drawMap(s.path(), "")
	return lab.Pause(ctx, readingTime)
}

func (s *show) betray(ctx context.Context) error {
	const rows = 8
	path := s.path()
	if len(path) < 3 {
		return errors.New("no relay is in use")
	}
	s.blackhole = path[1]
	s.heading("3. The relay in use, %s, turns into a blackhole", s.blackhole)
	s.line("It still holds valid keys, greets its neighbours and relays floods, but it")
	s.line("drops all data that is sent to it. Nobody is told.")
	if err := lab.Pause(ctx, readingTime); err != nil {
		return err
	}
	struck, first := time.Now(), s.pinger.Report().Sent+1
	if err := s.mesh.Node(s.blackhole).Blackhole(); err != nil {
		return err
	}
	if err := s.watch(ctx, first, rows); err != nil {
		return err
	}
	path, ended := s.path(), time.Now()
	report, err := s.pinger.Stop()
	if err != nil {
		return err
	}
	s.drawMap(path, s.blackhole)
	if path == nil || slices.Contains(path, s.blackhole) {
		return fmt.Errorf("the traffic found no way around %s: %v", s.blackhole, report)
	}
	const sent = rows * pingsPerRow
	answered := fmt.Sprintf("%d of %d", sent-len(report.Lost(first, first+sent-1)), sent)
	s.line("%s pings were answered. The longest wait between two replies", s.paint(bold, answered))
	s.line("was %s, where %s is normal.", s.paint(bold, milliseconds(report.LongestSilence(struck, ended))), milliseconds(pingInterval))
	return lab.Pause(ctx, readingTime)
}

func (s *show) sendFile(ctx context.Context) error {
	const megabytes = 20
	s.heading("4. TCP over IPv6, past the blackhole and encrypted end to end")
	took, err := traffic.Transfer(ctx, s.from.Host, s.to.Host, s.to.IPv6, megabytes*1e6)
	if err != nil {
		return err
	}
	rate := fmt.Sprintf("%.0f Mbit/s", 8*megabytes/took.Seconds())
	s.line("%d MB arrived intact, at %s. These links are virtual, with no", megabytes, s.paint(bold, rate))
	s.line("radio's limits. The README says how to run Castor on real ones.\n")
	return nil
}

// watch shows rows of pings as they are answered, from the given one on.
func (s *show) watch(ctx context.Context, first, rows int) error {
	s.drawLegend()
	for row := range rows {
		from := first + row*pingsPerRow
		last := from + pingsPerRow - 1
		deadline := time.Now().Add(2 * time.Second)
		for {
			report := s.pinger.Report()
			done := len(report.Lost(from, last)) == 0 || report.Sent > last+pingsPerRow || time.Now().After(deadline)
			s.drawRow(pingRow{second: row + 1, first: from, report: report, path: s.path(), done: done}, s.blackhole)
			if done {
				break
			}
			if err := lab.Pause(ctx, pingInterval); err != nil {
				return err
			}
		}
	}
	return nil
}

// path returns the nodes that the pings pass now, or nil while there is no telling.
func (s *show) path() []string {
	hops, err := s.mesh.Path(s.from, s.to)
	if err != nil {
		return nil
	}
	var names []string
	for _, hop := range hops {
		names = append(names, hop.Node.Name)
	}
	return append(names, s.to.Name)
}
