package daemon

import (
	"context"
	"fmt"

	"castor/internal/base/mono"
	"castor/internal/operator/control"
	"castor/internal/survey"
)

// Trace implements control.Surveyor.
func (d *daemon) Trace(ctx context.Context, target string) (control.Trace, error) {
	t, err := await(ctx, d.loop, func(now mono.Time, done func(survey.Trace)) error { return d.node.Trace(now, target, done) })
	if err != nil {
		return control.Trace{}, err
	}
	return describeTrace(t), nil
}

func describeTrace(t survey.Trace) control.Trace {
	trace := control.Trace{Name: t.Name, Address: t.Addr, Reached: t.Reached, RTTMillis: milliseconds(t.RTT), Hops: convert(t.Hops, describeHop)}
	if !t.Reached {
		trace.Error = explainEnd(t)
	} else if t.End != survey.Arrived {
		trace.Note = explainEnd(t)
	}
	return trace
}

func describeHop(h survey.Hop) control.Hop {
	c := h.Certificate
	hop := control.Hop{Name: c.Name, ID: c.ID.String(), IPv4: c.IPv4.Addr(), AfterGap: h.AfterGap}
	if !h.AfterGap {
		hop.Measured, hop.DelayMillis, hop.Loss, hop.Quality = h.Delay > 0, milliseconds(h.Delay), roundLoss(h.Loss), control.Quality(h.Quality.String())
	}
	return hop
}

// explainEnd says no more than the reports show. Of two nodes that contradict each other, either may be the liar.
func explainEnd(t survey.Trace) string {
	switch t.End {
	case survey.NotFound:
		return t.Err.Error()
	case survey.NoNextHop:
		return fmt.Sprintf("the path ends at %s, which knows no next hop toward %s", t.From.Name, t.Name)
	case survey.Silent:
		return fmt.Sprintf("the path ends at %s: its next hop %s does not answer, so that node or the link to it is down", t.From.Name, t.To.Name)
	case survey.Released:
		return fmt.Sprintf("the path after %s is unknown: its castord is too old to answer a trace, so upgrade it", t.From.Name)
	case survey.Declined:
		return fmt.Sprintf("the path after %s is unknown: it has had too many traces, so try again in a few seconds", t.From.Name)
	case survey.Unreported:
		return fmt.Sprintf("the path after %s is unknown: its report has not come back", t.From.Name)
	case survey.Loop:
		return fmt.Sprintf("the path loops: %s sends the traffic back to %s", t.From.Name, t.To.Name)
	case survey.PKTsStop:
		return fmt.Sprintf("traffic gets as far as %s, and its next hop %s says that none comes: one of the two drops it, or their link does", t.From.Name, t.To.Name)
	case survey.ACKsStop:
		return fmt.Sprintf("ACKs get back as far as %s, and %s says that none comes: one of the two drops them, or their link does", t.To.Name, t.From.Name)
	default:
		return fmt.Sprintf("the path leads to %s, but no probe was answered", t.Name)
	}
}
