package daemon

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"golang.org/x/sys/unix"

	"castor/internal/base/mono"
	"castor/internal/host/radio"
	"castor/internal/host/udplink"
	"castor/internal/tun"
	"castor/internal/wire"
)

// stallThreshold is how late the loop must wake to conclude that the host was
// suspended or the process stopped, and that the neighbours may have changed.
const stallThreshold = 2 * time.Second

var errStopping = errors.New("castord is stopping")

// core is what the loop needs of node.Node.
type core interface {
	SetPort(now mono.Time, port wire.Port, mac wire.MAC, mtu int)
	SetPortCost(now mono.Time, port wire.Port, cost time.Duration)
	RemovePort(now mono.Time, port wire.Port)
	HandleFrame(now mono.Time, port wire.Port, frame []byte)
	HandleUndelivered(now mono.Time, port wire.Port, frame []byte)
	HandlePacket(now mono.Time, packet []byte)
	Advance(now mono.Time) mono.Time
	Rediscover(now mono.Time)
}

// loop is the one goroutine that touches the core and moves packets. It waits
// for nothing but its poller; others reach it through ask.
type loop struct {
	core   core
	clock  func() mono.Time
	log    *slog.Logger
	poller *poller
	device tun.Device
	// ports are in the order of the poller's descriptors, after the device.
	ports []*port
	// hub has the links over UDP. Its sockets are the last of the poller's descriptors.
	hub        *udplink.Hub
	udpSockets []udplink.Socket
	lans       lanPorts
	keeping    keeping

	// now is the time of this turn, and fromHost a closure made once.
	now      mono.Time
	fromHost func(packet []byte)

	inbox   [][]byte
	toHost  bool // packets await the device's Flush
	losses  losses
	calls   chan func(mono.Time)
	leaving bool
	stopped chan struct{}
}

func newLoop(device tun.Device, log *slog.Logger) (*loop, error) {
	poller, err := newPoller()
	if err != nil {
		return nil, err
	}
	const waitingCalls = 32
	l := &loop{
		clock: bootTime, log: log, poller: poller, device: device, hub: udplink.NewHub(udplink.Config{}),
		calls: make(chan func(mono.Time), waitingCalls), stopped: make(chan struct{}),
	}
	l.fromHost = func(packet []byte) {
		if !l.hub.Intercept(packet) {
			l.core.HandlePacket(l.now, packet)
		}
	}
	l.watchDescriptors()
	return l, nil
}

// run turns until stop is called or the device fails.
func (l *loop) run() error {
	defer close(l.stopped)
	for deadline := l.clock(); !l.leaving; {
		var err error
		if deadline, err = l.turn(deadline); err != nil {
			return err
		}
	}
	return nil
}

// turn takes one batch from each input, so that none can starve another, and
// returns the next deadline.
func (l *loop) turn(deadline mono.Time) (mono.Time, error) {
	rung, err := l.poller.wait(l.now, deadline)
	if err != nil {
		return 0, err
	}
	now := l.clock()
	l.now = now
	if late := now.Sub(deadline); late > stallThreshold {
		l.log.Info("resumed after a pause", "pause", late.Round(time.Second))
		l.core.Rediscover(now)
	}
	for i, p := range l.ports {
		l.readPort(now, p, l.poller.events(1+i))
	}
	l.readUDP(now)
	l.readLANs()
	// The host often answers at once, and the core's ACKs can then ride with that.
	if delivered := l.flushHost(); delivered || l.poller.events(0) != 0 {
		if err := l.device.Read(radio.BatchSize, l.fromHost); errors.Is(err, tun.ErrRemoved) {
			_ = l.swapDevice(new(tun.Absent)).Close() // relaying goes on, and keepHost makes a new one
		} else if err != nil {
			return 0, err
		}
	}
	if rung {
		for range len(l.calls) {
			(<-l.calls)(now)
		}
	}
	l.hub.Advance(now)
	deadline = min(l.advanceLANs(now), l.core.Advance(now), l.hub.Flush())
	l.keepDevice(now)
	for _, p := range l.ports {
		p.outbox.flush()
	}
	l.flushHost()
	return max(deadline, now), nil
}

// swapDevice hands the former device back to the caller.
func (l *loop) swapDevice(device tun.Device) (former tun.Device) {
	l.flushHost()
	former, l.device = l.device, device
	l.watchDescriptors()
	return former
}

// flushHost reports whether the host was given a packet since the last call.
func (l *loop) flushHost() bool {
	if !l.toHost {
		return false
	}
	l.toHost = false
	l.losses.hostRefused += uint64(l.device.Flush())
	return true
}

func (l *loop) readPort(now mono.Time, p *port, events int16) {
	if events&unix.POLLERR != 0 {
		for _, frame := range l.inbox[:p.socket.Undelivered(l.inbox)] {
			l.core.HandleUndelivered(now, p.number, frame)
		}
	}
	if events&unix.POLLIN != 0 {
		for _, frame := range l.inbox[:p.socket.Receive(l.inbox)] {
			l.core.HandleFrame(now, p.number, frame)
		}
	}
}

func (l *loop) readUDP(now mono.Time) {
	for i, socket := range l.udpSockets {
		if l.poller.eventsFromEnd(len(l.udpSockets)-i) != 0 {
			l.hub.Receive(now, socket)
		}
	}
}

// ask runs question on the loop and returns its answer. It may run even if ask
// has given up.
func ask[T any](ctx context.Context, l *loop, question func(now mono.Time) T) (T, error) {
	var none T
	answer := make(chan T, 1)
	for calls := l.calls; ; {
		select {
		case calls <- func(now mono.Time) { answer <- question(now) }:
			l.poller.ring()
			calls = nil
		case value := <-answer:
			return value, nil
		case <-l.stopped:
			return none, errStopping
		case <-ctx.Done():
			return none, ctx.Err()
		}
	}
}

// do runs action on the loop. When it returns, either the action has run or
// the loop has ended for good.
func (l *loop) do(action func(now mono.Time)) {
	_, _ = ask(context.Background(), l, func(now mono.Time) struct{} {
		action(now)
		return struct{}{}
	})
}

func (l *loop) stop() {
	l.do(func(mono.Time) { l.leaving = true })
	<-l.stopped
}
