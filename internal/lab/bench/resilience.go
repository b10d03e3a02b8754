package bench

import (
	"context"
	"errors"
	"net/netip"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/topology"
)

func coldStart(ctx context.Context, t trial) (figures, error) {
	return t.on(ctx, topology.Line(8), func(m *mesh) (figures, error) {
		pinger, err := m.stream("n1", "n8")
		if err != nil {
			return nil, err
		}
		got := figures{}
		return got, m.await(ctx, func() error {
			report := pinger.Report()
			if len(report.Replies) == 0 {
				return errors.New(report.String())
			}
			got["cold-start"] = report.Replies[0].At.Sub(m.started).Seconds()
			return nil
		})
	})
}

// fault is something that goes wrong with a relay.
type fault func(m *mesh, relay string) error

func cutOff(m *mesh, relay string) error { return m.CutOff(relay) }

func dropShare(share float64) fault {
	return func(m *mesh, relay string) error { return m.Radio(relay).DropArriving(share, m.data...) }
}

// relayFault strikes the busier relay of a diamond, and watches the pings.
func relayFault(name string, strike fault) func(context.Context, trial) (figures, error) {
	return func(ctx context.Context, t trial) (figures, error) {
		return t.on(ctx, topology.Chains("src-a-dst src-b-dst"), func(m *mesh) (figures, error) {
			// Both ways must be known, so that there is a detour to take.
			if err := m.awaitPaths(ctx, "src", "a", "b", "dst"); err != nil {
				return nil, err
			}
			silence, loss, err := m.watchFault(ctx, strike, t.duration)
			return figures{name + "-silence": silence.Seconds(), name + "-loss": 100 * loss}, err
		})
	}
}

func (m *mesh) watchFault(ctx context.Context, strike fault, duration time.Duration) (silence time.Duration, loss float64, err error) {
	const stragglers = 2 * time.Second
	settle, watch := 2*duration, 4*duration
	pinger, err := m.stream("src", "dst")
	if err := errors.Join(err, lab.Pause(ctx, settle)); err != nil {
		return 0, 0, err
	}
	used, err := m.usageDuring(func() error { return lab.Pause(ctx, time.Second) })
	if err != nil {
		return 0, 0, err
	}
	relay := "a"
	if used["b"].bytes > used["a"].bytes {
		relay = "b"
	}

	struck, first := time.Now(), pinger.Report().Sent+1
	if err := errors.Join(strike(m, relay), lab.Pause(ctx, watch)); err != nil {
		return 0, 0, err
	}
	ended, last := time.Now(), max(first, pinger.Report().Sent)
	if err := lab.Pause(ctx, stragglers); err != nil {
		return 0, 0, err
	}
	report, err := pinger.Stop()
	return report.LongestSilence(struck, ended), float64(len(report.Lost(first, last))) / float64(last-first+1), err
}

func moving(name string, hostile float64) func(context.Context, trial) (figures, error) {
	return func(ctx context.Context, t trial) (figures, error) {
		settle, watch := 3*t.duration, 6*t.duration
		roaming := lab.NewRoamingOf(t.movingNodes, t.seed, hostile)
		return t.on(ctx, roaming.Graph, func(m *mesh) (figures, error) {
			err := lab.Pause(ctx, settle)
			for _, host := range roaming.Hostile {
				err = errors.Join(err, dropShare(1)(m, host))
			}
			if err != nil {
				return nil, err
			}
			journey, err := roaming.Run(ctx, m.Network, func(host string) netip.Addr { return m.address[host] }, watch)
			return figures{name: 100 * journey.Answered, name + "-deliverable": 100 * journey.Deliverable}, err
		})
	}
}
