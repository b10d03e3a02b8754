package daemon

import (
	"net"
	"sync"
	"testing"
	"time"

	"castor/internal/base/mono"
)

// fakeSystemd listens where NOTIFY_SOCKET points.
type fakeSystemd struct{ *net.UnixConn }

func newFakeSystemd(t *testing.T) fakeSystemd {
	t.Helper()
	t.Chdir(t.TempDir())
	t.Setenv("NOTIFY_SOCKET", "notify")
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: "notify"})
	must(t, err)
	t.Cleanup(func() { must(t, conn.Close()) })
	return fakeSystemd{conn}
}

// next returns "" if nothing comes in time.
func (s fakeSystemd) next(within time.Duration) string {
	message := make([]byte, 4096)
	_ = s.SetReadDeadline(time.Now().Add(within))
	length, _ := s.Read(message)
	return string(message[:max(length, 0)])
}

func TestWatchdogStarvesWhileTheLoopHangs(t *testing.T) {
	manager := newFakeSystemd(t)
	t.Setenv("WATCHDOG_USEC", "30000")
	r := newRig(t, 0)
	r.start(t)
	var helpers sync.WaitGroup
	t.Cleanup(helpers.Wait)
	hanging, release := make(chan struct{}), make(chan struct{})
	helpers.Go(func() { r.do(func(mono.Time) { close(hanging); <-release }) })
	<-hanging
	helpers.Go(func() { feedWatchdog(t.Context(), r.loop) })
	if got := manager.next(200 * time.Millisecond); got != "" {
		t.Errorf("a hung loop sent %q", got)
	}
	close(release)
	for range 3 {
		if got := manager.next(time.Minute); got != "WATCHDOG=1" {
			t.Errorf("got %q", got)
		}
	}
}
