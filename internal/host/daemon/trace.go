package daemon

import (
	"context"
	"log/slog"
	"strings"

	"castor/internal/node"
	"castor/internal/route"
)

// stepLogger implements node.Tracer, and logs routing steps at debug level.
type stepLogger struct {
	log *slog.Logger
	// level is the logger's own. Reading it here is all that a step costs at a higher level.
	level *slog.LevelVar
}

// Wants leaves out routine steps, of which every packet has some.
func (l stepLogger) Wants(_ *route.Flow, why route.Reason) bool {
	return l.level.Level() <= slog.LevelDebug && !why.Routine()
}

// Trace makes the reason the message, so that each kind of step has its own rate limit.
func (l stepLogger) Trace(s node.Step) {
	attrs := []slog.Attr{slog.String("source", s.Source), slog.String("destination", s.Destination)}
	if s.Seq != route.NoSeq {
		attrs = append(attrs, slog.Uint64("pkt", uint64(s.Seq)))
	}
	if len(s.Neighbors) > 0 {
		attrs = append(attrs, slog.String("neighbors", strings.Join(s.Neighbors, ",")))
	}
	if s.Why == route.Refused {
		attrs = append(attrs, slog.String("refusal", s.Refusal.String()))
	}
	l.log.LogAttrs(context.Background(), slog.LevelDebug, s.Why.String(), attrs...)
}
