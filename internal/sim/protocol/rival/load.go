package rival

import (
	"errors"
	"time"

	"castor/internal/base/mono"
)

// ErrNoMeter is what a protocol that reads its radio's medium.Meter returns if it has none.
var ErrNoMeter = errors.New("this protocol measures one radio of the built-in engine: use --engine builtin and radio.count=1")

// Hu averages over 10 s. The window moves in steps of a second.
const (
	loadStep  = time.Second
	loadSteps = 10
)

// Load measures the MAC layer utilisation of the thesis's section 4.1.1.
type Load struct {
	node *Node
	// readings has the oldest first.
	readings []reading
}

type reading struct {
	at   mono.Time
	idle time.Duration
}

// NewLoad starts to measure.
func NewLoad(n *Node) (*Load, error) {
	if n.Meter == nil {
		return nil, ErrNoMeter
	}
	l := &Load{node: n}
	l.read()
	return l, nil
}

func (l *Load) read() {
	l.readings = append(l.readings[max(len(l.readings)-loadSteps+1, 0):], reading{l.node.Now, l.node.Meter.IdleTime()})
	l.node.After(loadStep, l.read)
}

// Utilization returns the share of the window in which the radio could not have begun a new frame.
func (l *Load) Utilization() float64 {
	oldest := l.readings[0]
	window := l.node.Now.Sub(oldest.at)
	if window == 0 {
		return 0
	}
	return 1 - float64(l.node.Meter.IdleTime()-oldest.idle)/float64(window)
}
