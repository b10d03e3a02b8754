package bench

import (
	"context"
	"errors"
	"fmt"
	"time"

	"castor/internal/lab"
	"castor/internal/lab/air"
	"castor/internal/lab/traffic"
)

const (
	pingsPerSecond = 20
	pingInterval   = time.Second / pingsPerSecond
	// shapedRate is in bits a second.
	shapedRate     = 20e6
	ethernetHeader = 14
)

func (m *mesh) tcp(ctx context.Context, from, to string, duration time.Duration) (float64, error) {
	got, err := m.iperf(ctx, from, to, duration, "--congestion", traffic.Congestion)
	return got.megabits(), err
}

// variant changes the links or the settings of a trial.
type variant func(*trial)

func asUsual(*trial)           {}
func withMTU(mtu int) variant  { return func(t *trial) { t.mtu = mtu } }
func overUDP(t *trial)         { t.overUDP = true }
func withoutOffloads(t *trial) { t.settings = "plain_tun = true\n" }

func tcpOverOneHop(row string, vary variant) func(context.Context, trial) (figures, error) {
	return func(ctx context.Context, t trial) (figures, error) {
		vary(&t)
		return t.onLine(ctx, 1, func(m *mesh, from, to string) (figures, error) {
			rate, err := m.tcp(ctx, from, to, t.duration)
			return figures{row: rate}, err
		})
	}
}

func tcpOverThreeHops(speedRow, processorRow, memoryRow string, vary variant) func(context.Context, trial) (figures, error) {
	return func(ctx context.Context, t trial) (figures, error) {
		vary(&t)
		return t.onLine(ctx, 3, func(m *mesh, from, to string) (figures, error) {
			var arrived received
			used, err := m.usageDuring(func() (err error) {
				arrived, err = m.iperf(ctx, from, to, t.duration, "--congestion", traffic.Congestion)
				return err
			})
			got := figures{speedRow: arrived.megabits()}
			if err != nil || t.contender == Kernel {
				return got, err
			}
			for _, u := range used {
				got[processorRow] += u.processor.Seconds() * 1000 / (arrived.Bytes / megabyte)
			}
			got[memoryRow], err = m.peakMemory()
			return got, err
		})
	}
}

func smallDatagrams(ctx context.Context, t trial) (figures, error) {
	const payload = 64
	return t.onLine(ctx, 3, func(m *mesh, from, to string) (figures, error) {
		got, err := m.iperf(ctx, from, to, t.duration, "--udp", "--bitrate", "0", "--length", fmt.Sprint(payload))
		return figures{"udp-3hops": got.Bytes / payload / got.Seconds / 1000}, err
	})
}

func idlePing(ctx context.Context, t trial) (figures, error) {
	return t.onLine(ctx, 3, func(m *mesh, from, to string) (figures, error) {
		rtt, err := m.roundTripDuring(from, to, func() error { return lab.Pause(ctx, t.duration) })
		return figures{"ping-3hops": rtt}, err
	})
}

// stream pings 20 times a second until it is stopped.
func (m *mesh) stream(from, to string) (*traffic.Pinger, error) {
	const aDay = 24 * 60 * 60 * pingsPerSecond
	return traffic.StartPing(m.Host(from), m.address[to], traffic.PingOptions{Count: aDay, Interval: pingInterval})
}

// roundTripDuring returns the median in milliseconds.
func (m *mesh) roundTripDuring(from, to string, work func() error) (float64, error) {
	pinger, err := m.stream(from, to)
	if err != nil {
		return 0, err
	}
	workErr := work()
	report, err := pinger.Stop()
	if err == nil && len(report.Replies) == 0 {
		err = errors.New(report.String())
	}
	return report.MedianRTT().Seconds() * 1000, errors.Join(workErr, err)
}

// carry returns the frames and bytes that all hosts send for a transfer. That is of a
// known size: when iperf3 stops, megabytes are still on their way.
func (m *mesh) carry(ctx context.Context, from, to string, size int64, within time.Duration) (frames, bytes float64, err error) {
	used, err := m.usageDuring(func() error {
		ctx, cancel := context.WithTimeout(ctx, within)
		defer cancel()
		_, err := traffic.Transfer(ctx, m.Host(from), m.Host(to), m.address[to], size)
		return err
	})
	for host, u := range used {
		frames, bytes = frames+u.frames, bytes+u.bytes
		if u.bytes > u.frames*float64(ethernetHeader+m.mtu) {
			return 0, 0, fmt.Errorf("%s sent frames above the MTU: a segmentation offload is still on", host)
		}
	}
	return frames, bytes, err
}

func airtime(ctx context.Context, t trial) (figures, error) {
	const hops, megabytes = 3, 50
	return t.onLine(ctx, hops, func(m *mesh, from, to string) (figures, error) {
		frames, bytes, err := m.carry(ctx, from, to, megabytes*megabyte, 2*time.Minute)
		return figures{"air-payload": 100 * hops * megabytes * megabyte / bytes, "air-frames": frames / hops / megabytes}, err
	})
}

// shapedFrames sends as much as the links could carry in the trial's duration.
func shapedFrames(ctx context.Context, t trial) (figures, error) {
	const hops = 3
	return t.onLine(ctx, hops, func(m *mesh, from, to string) (figures, error) {
		if err := m.ShapeAll(air.Shape{Rate: shapedRate}); err != nil {
			return nil, err
		}
		size := shapedRate / 8 * t.duration.Seconds()
		frames, _, err := m.carry(ctx, from, to, int64(size), 2*t.duration+time.Minute)
		return figures{"shaped-frames": frames / hops / (size / megabyte)}, err
	})
}

func shapedLinks(ctx context.Context, t trial) (figures, error) {
	return t.onLine(ctx, 3, func(m *mesh, from, to string) (figures, error) {
		if err := m.ShapeAll(air.Shape{Rate: shapedRate}); err != nil {
			return nil, err
		}
		var rate float64
		rtt, err := m.roundTripDuring(from, to, func() (err error) {
			rate, err = m.tcp(ctx, from, to, t.duration)
			return err
		})
		return figures{"shaped-tcp": rate, "shaped-ping": rtt}, err
	})
}
