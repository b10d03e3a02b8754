package daemon

import (
	"context"
	"log/slog"
	"strings"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"

	"castor/internal/base/mono"
)

// notify tells systemd, if castord runs under it.
func notify(log *slog.Logger, states ...string) {
	if _, err := systemd.SdNotify(false, strings.Join(states, "\n")); err != nil {
		log.Warn("systemd not notified", "error", err)
	}
}

// statusLine is what "systemctl status" shows.
func statusLine(text string) string { return "STATUS=" + strings.ReplaceAll(text, "\n", "; ") }

// feedWatchdog sends a keep-alive each time that the loop has answered, so a
// hung loop gets the daemon restarted.
func feedWatchdog(ctx context.Context, l *loop) {
	timeout, err := systemd.SdWatchdogEnabled(false)
	if err != nil {
		l.log.Warn("watchdog not fed", "error", err)
	}
	if timeout == 0 {
		return
	}
	ticker := time.NewTicker(timeout / 3)
	defer ticker.Stop()
	for {
		if _, err := ask(ctx, l, func(now mono.Time) mono.Time { return now }); err != nil {
			return
		}
		notify(l.log, systemd.SdNotifyWatchdog)
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
