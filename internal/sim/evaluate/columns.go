package main

import (
	"fmt"
	"slices"

	"castor/internal/sim"
	"castor/internal/sim/result"
)

// of is a column of one protocol's figure.
func of(protocol string, what string, cell func(result.Summary) string) column {
	name := map[string]string{
		sim.Castor: "default", sim.CastorNoRescue: "no rescue", sim.CastorPaper: "paper", sim.CastorCopies: "copies", sim.Flood: "flood",
	}[protocol]
	return column{what + name, func(row []result.Summary) string { return cell(pick(row, protocol)) }}
}

func pick(row []result.Summary, protocol string) result.Summary {
	return row[slices.IndexFunc(row, func(s result.Summary) bool { return s.Protocol == protocol })]
}

func delivery(protocol string) column { return of(protocol, "", deliveryCell) }

func deliveryCell(s result.Summary) string {
	return result.Percent(s.DeliveryOfDeliverable, s.Margins.DeliveryOfDeliverable)
}

func air(protocol string) column { return of(protocol, "air bytes, ", airCell) }

func airCell(s result.Summary) string {
	return result.Number(s.AirBytesPerDelivered, s.Margins.AirBytesPerDelivered, 0)
}

func recovery(protocol string) column { return of(protocol, "recovery in s, ", recoveryCell) }

func recoveryCell(s result.Summary) string {
	text := result.Number(s.Recovery, s.Margins.Recovery, 1)
	if s.Unrecovered > 0 {
		text += fmt.Sprintf(" (%d never)", s.Unrecovered)
	}
	return text
}

var defaultDelay = of(sim.Castor, "delay p50 / p90 / p99 in ms, ", delayCell)

func delayCell(s result.Summary) string { return s.Delay.String() }

func goodput(protocol string) column {
	return of(protocol, "goodput in kbit/s, ", func(s result.Summary) string { return result.Number(s.Goodput, s.Margins.Goodput, 0) })
}

var (
	deliverable = column{"deliverable", func(row []result.Summary) string { return result.Percent(row[0].Deliverable, nil) }}
	offered     = column{"offered, kbit/s", func(row []result.Summary) string { return fmt.Sprintf("%.0f", row[0].Offered) }}
	exposed     = column{"packets in range", func(row []result.Summary) string { return result.Percent(row[0].Exposed, nil) }}

	exposedDelivery = column{"of those delivered", func(row []result.Summary) string {
		return result.Percent(row[0].ExposedDelivery, row[0].Margins.ExposedDelivery)
	}}
)

// airRatio is the default's bytes on the air over another protocol's.
func airRatio(other string) column {
	return column{"ratio", func(row []result.Summary) string {
		ours, theirs := pick(row, sim.Castor).AirBytesPerDelivered, pick(row, other).AirBytesPerDelivered
		if ours == nil || theirs == nil {
			return result.Number(nil, nil, 0)
		}
		return result.Number(new(*ours / *theirs), nil, 2)
	}}
}
