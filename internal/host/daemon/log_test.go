package daemon

import (
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"
)

func TestOneMessageCannotFillTheLogOrHideAnother(t *testing.T) {
	var out strings.Builder
	log, flush := newLogger(&out, slog.LevelInfo, true)
	for i := range 10_000 {
		log.With("interface", i).Info("neighbor up")
	}
	log.Debug("detail")
	log.Warn("address conflict", "name", "a\n<0>\x1b[2J")
	flush()
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	if len(lines) != logBurst+1 || lines[0] != `<6>level=INFO msg="neighbor up" interface=0` ||
		lines[logBurst] != `<4>level=WARN msg="address conflict" name="a\n<0>\x1b[2J"` {
		t.Errorf("logged:\n%s", &out)
	}
}

func TestLimitedMessageTricklesAndCountsTheRest(t *testing.T) {
	limiter, start := newLogLimiter(), time.Unix(1, 0)
	for range logBurst + 5 {
		limiter.allow("m", start)
	}
	if allowed, suppressed := limiter.allow("m", start.Add(logInterval)); !allowed || suppressed != 5 {
		t.Errorf("allowed %t, suppressed %d", allowed, suppressed)
	}
	if allowed, _ := limiter.allow("m", start.Add(2*logInterval-1)); allowed {
		t.Error("two lines in one interval")
	}
}

func TestStalledReaderLosesLinesAndBlocksNobody(t *testing.T) {
	reader, writer := io.Pipe()
	log, flush := newLogger(writer, slog.LevelInfo, false)
	const logged = 1000
	for i := range logged {
		log.Info(strings.Repeat("m", i))
	}
	go func() {
		flush()
		_ = writer.Close()
	}()
	text, err := io.ReadAll(reader)
	if lines := strings.Count(string(text), "\n"); err != nil || lines == 0 || lines == logged {
		t.Errorf("%d lines, %v", lines, err)
	}
}
