// Package ns3 is the simulator's second engine. ns-3 runs as a program of its own, built
// from program/, so that castorlab stays pure Go. The two take turns, and share one clock.
package ns3

import (
	"bufio"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/engine"
	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
	"castor/internal/sim/scenario"
	"castor/internal/sim/tcp"
)

// airtimeSteps is for how many lengths of a link the airtime is known.
const airtimeSteps = 64

// Engine implements engine.Engine.
type Engine struct {
	engine.World
	process  *process
	pipe     io.Writer
	commands writer
	reports  reader
	// due holds what the reports of this turn ask for, until their time is known.
	due []func()

	random   *rand.Rand
	airs     []*air
	frames   map[frameNumber]*frame
	numbered frameNumber
	airtimes []time.Duration
	routers  []*router
	ends     []*end
}

// Start implements engine.Start.
func Start(w engine.World) (engine.Engine, error) {
	p, err := startProcess()
	if err != nil {
		return nil, err
	}
	e := newEngine(w, p.input, p.output)
	e.process = p
	if got := e.reports.uint32(); e.reports.err == nil && got != version {
		p.stop()
		return nil, fmt.Errorf("%s is of another version than this castorlab: %s", p.cmd.Path, remedy)
	}
	e.setUp()
	if err := e.takeTurns(0); err != nil {
		return nil, p.explain(err)
	}
	return e, nil
}

func newEngine(w engine.World, input io.Writer, output io.Reader) *Engine {
	e := &Engine{
		World: w, pipe: input, reports: reader{from: bufio.NewReader(output)},
		random: w.Seed.Rand("latency", 0), frames: map[frameNumber]*frame{},
	}
	for channel := range w.Scenario.Radio.Count {
		e.airs = append(e.airs, newAir(e, channel))
	}
	return e
}

// setUp writes program/setup.h's fields, and then the terrain.
func (e *Engine) setUp() {
	s, radio := e.Scenario, e.Scenario.Radio
	e.commands.uint64(uint64(e.Seed)).number(s.Nodes).number(radio.Count).number(radio.Attempts).
		byte(radio.Standard[0]).bool(e.Field != nil).float(radio.FixedRate()).float(radio.BroadcastRate).
		float(radio.Range).float(radio.Exponent).float(radio.Sense).float(radio.Fading)
	switch {
	case e.Field == nil:
		for from := range s.Nodes {
			for _, signal := range e.Channel.Reach(0, from, nil) {
				e.commands.begin(link).number(from).number(signal.Station).float(signal.Quality)
			}
		}
	case s.Mobility.Model == scenario.Static:
		e.placeNodes()
	default:
		e.Loop.Every(0, medium.PlaceInterval, e.placeNodes)
	}
	e.commands.begin(askAirtimes).number(airtimeSteps)
}

func (e *Engine) placeNodes() {
	for node := range e.Scenario.Nodes {
		e.commands.begin(place).number(node).point(e.Field.Place(e.Loop.Now(), node))
	}
}

func (w *writer) point(p mobility.Point) { w.float(p.X).float(p.Y) }

func (w *writer) address(a netip.Addr) *writer {
	b := a.As4()
	return w.number(int(b[0])<<24 | int(b[1])<<16 | int(b[2])<<8 | int(b[3]))
}

// Airs implements engine.Engine.
func (e *Engine) Airs() (all []medium.Air) {
	for _, a := range e.airs {
		all = append(all, a)
	}
	return all
}

// Airtime implements engine.Engine.
func (e *Engine) Airtime(metres float64) time.Duration {
	return e.airtimes[min(int(metres/e.Scenario.Radio.Range*airtimeSteps), airtimeSteps-1)]
}

// end is one of a download's.
type end struct {
	tcp.End
	deliver func(bytes int)
}

// Download implements engine.Engine.
func (e *Engine) Download(sender, receiver tcp.End, deliver func(bytes int)) (toSender, toReceiver func([]byte)) {
	e.commands.begin(download).number(tcp.SegmentSize)
	add := func(own tcp.End) func([]byte) {
		number := len(e.ends)
		e.ends = append(e.ends, &end{own, deliver})
		e.commands.address(own.Address.Addr()).uint16(own.Address.Port())
		return func(packet []byte) { e.commands.begin(packetToEnd).number(number).packet(packet) }
	}
	return add(sender), add(receiver)
}

// RunUntil implements engine.Engine.
func (e *Engine) RunUntil(end mono.Time) error {
	for e.Loop.Now() < end {
		if err := e.takeTurns(min(e.Loop.Next(), end)); err != nil {
			return e.process.explain(err)
		}
	}
	return nil
}

// takeTurns lets ns-3 run until a time or its first report, and then the loop to the same instant.
func (e *Engine) takeTurns(until mono.Time) error {
	_, err := e.pipe.Write(e.commands.begin(advance).duration(until.Sub(0)).b)
	if e.commands.b, e.due = e.commands.b[:0], e.due[:0]; err != nil {
		return err
	}
	in := &e.reports
	for kind := report(in.byte()); kind != reached && in.err == nil; kind = report(in.byte()) {
		e.due = append(e.due, e.read(kind))
	}
	now := mono.Time(in.duration())
	if now < e.Loop.Now() || now > until {
		in.fail("the time %d ns, which is out of turn", int(now))
	}
	if in.err != nil {
		return in.err
	}
	e.Loop.RunUntil(now)
	for _, act := range e.due {
		act()
	}
	return nil
}

// read reads a report's fields, and returns what it asks for. That is void after an error.
func (e *Engine) read(kind report) (act func()) {
	switch in := &e.reports; kind {
	case airtime:
		took := in.duration()
		return func() { e.airtimes = append(e.airtimes, took) }
	case transmitted:
		r, f := e.readRadio(), e.readFrame(true)
		size, took, rate := int(in.uint32()), in.duration(), in.float()
		return func() { r.transmitted(f, size, took, rate) }
	case received:
		r, f := e.readRadio(), e.readFrame(false)
		dBm := in.float()
		return func() { r.received(f, dBm) }
	case finished:
		f, delivered := e.readFrame(false), in.byte() != 0
		return func() { f.sender.finished(f, delivered) }
	case frameFromRouter:
		r, port, to := pick(in, e.routers), in.byte(), medium.Address(in.fill(in.scratch[:6]))
		packet := in.packet()
		return func() { r.sent(port, to, packet) }
	case packetFromRouter:
		r, from, protocol, body := pick(in, e.routers), in.uint32(), in.byte(), in.packet()
		return func() { r.delivered(from, protocol, body) }
	case packetFromEnd:
		own, packet := pick(in, e.ends), in.packet()
		return func() { own.Send(packet) }
	case downloaded:
		own, size := pick(in, e.ends), int(in.uint32())
		return func() { own.deliver(size) }
	default:
		in.fail("something of the unknown kind %d", int(kind))
		return nil
	}
}

func (e *Engine) readRadio() *radio {
	if a := pick(&e.reports, e.airs); a != nil {
		return pick(&e.reports, a.radios)
	}
	return nil
}

func (e *Engine) readFrame(optional bool) *frame {
	number := frameNumber(e.reports.uint32())
	f := e.frames[number]
	if f == nil && (number != 0 || !optional) {
		e.reports.fail("the unknown frame %d", int(number))
	}
	return f
}

// Close implements engine.Engine.
func (e *Engine) Close() { e.process.stop() }
