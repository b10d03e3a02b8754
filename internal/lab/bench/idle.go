package bench

import (
	"context"

	"castor/internal/lab"
	"castor/internal/lab/topology"
)

func idleGrid(ctx context.Context, t trial) (figures, error) {
	settle, watch := 2*t.duration, 4*t.duration
	return t.on(ctx, topology.Grid(4, 4), func(m *mesh) (figures, error) {
		if err := lab.Pause(ctx, settle); err != nil {
			return nil, err
		}
		used, err := m.usageDuring(func() error { return lab.Pause(ctx, watch) })
		if err != nil {
			return nil, err
		}
		got := figures{}
		for _, u := range used {
			got["idle-cpu"] = max(got["idle-cpu"], 100*u.processor.Seconds()/watch.Seconds())
			got["idle-bytes"] = max(got["idle-bytes"], u.bytes/watch.Seconds())
		}
		if got["memory-idle"], err = m.peakMemory(); err != nil {
			return nil, err
		}
		if t.contender.IsBatman() {
			// Without a daemon to meter, the others would read as zero.
			got = figures{"idle-bytes": got["idle-bytes"]}
		}
		// A mesh that never formed would be cheap too.
		return got, m.awaitPath(ctx, "n1", "n4")
	})
}
