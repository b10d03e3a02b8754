package engine

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/medium"
	"castor/internal/sim/scenario"
	"castor/internal/sim/tcp"
)

const fullFrame = 1400

type builtin struct {
	World
	airs []medium.Air
}

// Builtin is the Start of the engine that needs nothing but Go.
func Builtin(w World) (Engine, error) {
	e, radio := &builtin{World: w}, w.Scenario.Radio
	config := medium.Config{
		Rate: radio.Rate, BroadcastRate: radio.BroadcastRate, Capture: medium.Ratio(radio.Capture),
		Independent: radio.Interference == scenario.Independent, Attempts: radio.Attempts, QueueLength: radio.Queue,
		FirstSignal: radio.Interference == scenario.FirstSignal, RTSCTS: radio.RTSCTS,
	}
	for channel := range radio.Count {
		e.airs = append(e.airs, medium.New(w.Loop, config, w.Channel, w.Scenario.Nodes, w.Seed.Rand("medium", channel)))
	}
	return e, nil
}

func (e *builtin) Airs() []medium.Air { return e.airs }

func (e *builtin) Airtime(float64) time.Duration {
	return medium.Airtime(fullFrame, e.Scenario.Radio.Rate)
}

func (e *builtin) Download(sender, receiver tcp.End, deliver func(bytes int)) (toSender, toReceiver func([]byte)) {
	s, r := tcp.NewSender(e.Loop, sender, receiver.Address), tcp.NewReceiver(e.Loop, receiver, sender.Address, deliver)
	e.Loop.After(0, s.Start)
	return s.HandlePacket, r.HandlePacket
}

func (e *builtin) RunUntil(end mono.Time) error {
	e.Loop.RunUntil(end)
	return nil
}

func (*builtin) Close() {}
