//go:build install

package install_test

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/lab/bench"
)

// This is the benchmark's row, in a shorter run. That is enough, as the heap reaches its full size while a daemon starts.
func TestIdleNodeStaysWithinItsMemory(t *testing.T) {
	t.Parallel()
	plan := bench.Plan{
		Rows: []string{"memory-idle"}, Contenders: []bench.Contender{bench.Castor}, Rounds: 1, Duration: 2 * time.Second,
		Programs: map[bench.Contender]string{bench.Castor: build(t)},
	}
	var progress strings.Builder
	report, err := plan.Run(t.Context(), &progress)
	t.Log(&progress)
	must(t, err)
	row := report.Results[0]
	peak, limit := row.Samples[bench.Castor].Median, row.Floor.Limit+ringMegabytes(t)
	if peak == nil || *peak > limit {
		t.Errorf("want at most %.1f MB", limit)
	}
}

// ringMegabytes is the size of the ring that a daemon takes if it is refused as large a socket buffer, and else 0.
func ringMegabytes(t *testing.T) float64 {
	t.Helper()
	const size = 2560 << 10
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	must(t, err)
	defer unix.Close(fd)
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) == nil {
		return 0
	}
	must(t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, size))
	doubled, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF)
	if must(t, err); doubled < 2*size {
		return size / 1e6
	}
	return 0
}
