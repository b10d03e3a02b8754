package daemon

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"sync"
	"time"
)

// Each message may come in a burst, and then at a steady trickle.
const (
	logBurst    = 32
	logInterval = 10 * time.Second
)

// newLogger returns a logger that never blocks and cannot be made to fill a
// disk. For the journal, it leaves the time out and marks each line's priority.
// Call flush last.
func newLogger(out io.Writer, level slog.Leveler, journal bool) (log *slog.Logger, flush func()) {
	const waitingLines = 256
	writer := &lineQueue{lines: make(chan []byte, waitingLines), done: make(chan struct{})}
	go writer.drain(out, journal)
	options := &slog.HandlerOptions{Level: level, ReplaceAttr: func(_ []string, attr slog.Attr) slog.Attr {
		if journal && attr.Key == slog.TimeKey {
			return slog.Attr{}
		}
		return attr
	}}
	return slog.New(limitedHandler{slog.NewTextHandler(writer, options), newLogLimiter()}), writer.close
}

// limitedHandler limits each message on its own, so that a flapping neighbour
// cannot hide a conflict. Messages must be constants.
type limitedHandler struct {
	slog.Handler
	limiter *logLimiter
}

func (h limitedHandler) Handle(ctx context.Context, record slog.Record) error {
	allowed, suppressed := h.limiter.allow(record.Message, record.Time)
	if !allowed {
		return nil
	}
	if suppressed > 0 {
		record = record.Clone()
		record.AddAttrs(slog.Int("suppressed", suppressed))
	}
	return h.Handler.Handle(ctx, record)
}

func (h limitedHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return limitedHandler{h.Handler.WithAttrs(attrs), h.limiter}
}

func (h limitedHandler) WithGroup(name string) slog.Handler {
	return limitedHandler{h.Handler.WithGroup(name), h.limiter}
}

type logLimiter struct {
	mu       sync.Mutex
	messages map[string]logDebt
}

type logDebt struct {
	// paidOff is when the whole burst will be available again.
	paidOff    time.Time
	suppressed int
}

func newLogLimiter() *logLimiter { return &logLimiter{messages: make(map[string]logDebt)} }

// allow also returns how many lines were held back before this one.
func (l *logLimiter) allow(message string, now time.Time) (allowed bool, suppressed int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	debt := l.messages[message]
	if debt.paidOff.Before(now) {
		debt.paidOff = now
	}
	if debt.paidOff.Sub(now) > (logBurst-1)*logInterval {
		l.messages[message] = logDebt{debt.paidOff, debt.suppressed + 1}
		return false, 0
	}
	l.messages[message] = logDebt{paidOff: debt.paidOff.Add(logInterval)}
	return true, debt.suppressed
}

// lineQueue drops lines rather than let a stalled reader of the log stop the routing.
type lineQueue struct {
	lines chan []byte
	done  chan struct{}
}

func (q *lineQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
	}
	return len(line), nil
}

func (q *lineQueue) drain(out io.Writer, journal bool) {
	defer close(q.done)
	for line := range q.lines {
		if journal {
			line = append([]byte(journalPriority(line)), line...)
		}
		_, _ = out.Write(line) // there is nowhere to report a failure
	}
}

func (q *lineQueue) close() {
	close(q.lines)
	select {
	case <-q.done:
	case <-time.After(time.Second):
	}
}

// journalPriority returns the prefix of sd-daemon(3) for a line.
func journalPriority(line []byte) string {
	switch level, _, _ := bytes.Cut(line, []byte(" ")); string(level) {
	case "level=ERROR":
		return "<3>"
	case "level=WARN":
		return "<4>"
	case "level=DEBUG":
		return "<7>"
	}
	return "<6>"
}
