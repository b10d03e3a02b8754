package daemon

import (
	"castor/internal/link"
	"castor/internal/wire"
)

// driver returns what the core is told of its ports. The core calls it on the loop.
func (d *daemon) driver() link.Driver {
	return link.Driver{
		Rate: func(port wire.Port, to wire.MAC) link.BitRate {
			return askRadio(d, port, func(r radioState) link.BitRate { return link.BitRate(r.Rate(to)) })
		},
		Signal: func(port wire.Port, from wire.MAC) link.Signal {
			return askRadio(d, port, func(r radioState) link.Signal { return link.Signal(r.AverageSignal(from)) })
		},
		Load: func(port wire.Port) float64 { return askRadio(d, port, radioState.Load) },
		Backlog: func(port wire.Port) int {
			if p := d.loop.port(port); p != nil {
				return p.socket.Backlog() + p.outbox.used
			}
			return 0
		},
	}
}

// askRadio returns zero for a port that is not configured.
func askRadio[T link.BitRate | link.Signal | float64](d *daemon, port wire.Port, question func(radioState) T) T {
	if v := d.view.Load(); v != nil {
		for _, i := range v.interfaces {
			if i.number == port {
				return question(i.radio)
			}
		}
	}
	return 0
}
