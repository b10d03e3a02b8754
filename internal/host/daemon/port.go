package daemon

import (
	"context"
	"log/slog"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/host/radio"
	"castor/internal/host/udplink"
	"castor/internal/link"
	"castor/internal/resolve"
	"castor/internal/wire"
)

// frameSocket is what the loop needs of radio.Socket.
type frameSocket interface {
	Fd() int
	Receive(frames [][]byte) int
	Undelivered(frames [][]byte) int
	Send(frames [][]byte)
	SetClass(wire.Class)
	Backlog() int
	TakeLosses() radio.Losses
	ReportsStatus() bool
}

// port is an interface that the loop is using.
type port struct {
	number wire.Port
	name   string
	socket frameSocket
	outbox outbox
	// wifi is set if frames are to be sent in their Wi-Fi classes.
	wifi bool
}

// send gives the socket runs of frames that are of one class.
func (p *port) send(frames [][]byte) {
	for p.wifi && len(frames) > 0 {
		class, run := wire.ClassOfFrame(frames[0]), 1
		for run < len(frames) && wire.ClassOfFrame(frames[run]) == class {
			run++
		}
		p.socket.SetClass(class)
		p.socket.Send(frames[:run])
		frames = frames[run:]
	}
	if len(frames) > 0 {
		p.socket.Send(frames)
	}
}

// losses counts what was dropped outside the core.
type losses struct {
	radio.Losses
	hostRefused, hostOverrun uint64
}

func (l *losses) collect(socket frameSocket) {
	more := socket.TakeLosses()
	l.Overrun += more.Overrun
	l.Truncated += more.Truncated
	l.QueueFull += more.QueueFull
	l.SendFailed += more.SendFailed
}

func (l *loop) port(number wire.Port) *port {
	for _, p := range l.ports {
		if p.number == number {
			return p
		}
	}
	return nil
}

// setPort starts to use a socket, or tells the core again about a link in use.
func (l *loop) setPort(now mono.Time, number wire.Port, device radio.Link, socket frameSocket) {
	p := l.port(number)
	if p == nil {
		p = &port{number: number, name: device.Name, socket: socket, wifi: device.WiFi}
		p.outbox.send, l.ports = p.send, append(l.ports, p)
		l.watchDescriptors()
	}
	mtu := min(device.MTU, link.MaxMTU)
	p.outbox.fit(mtu)
	l.inbox = fitBuffers(l.inbox, mtu)
	l.core.SetPort(now, number, device.MAC, mtu)
}

// removePort hands the port's socket back to the caller.
func (l *loop) removePort(now mono.Time, number wire.Port) {
	p := l.port(number)
	l.core.RemovePort(now, number)
	p.outbox.flush()
	l.losses.collect(p.socket)
	l.ports = slices.DeleteFunc(l.ports, func(other *port) bool { return other == p })
	l.watchDescriptors()
}

func (l *loop) watchDescriptors() {
	fds := []int{l.device.Fd()}
	for _, p := range l.ports {
		fds = append(fds, p.socket.Fd())
	}
	for _, p := range l.lans.ports {
		fds = append(fds, p.socket.Fd())
	}
	l.udpSockets = l.hub.Sockets()
	for _, socket := range l.udpSockets {
		fds = append(fds, socket.Fd())
	}
	l.poller.watch(fds)
}

// Frame implements node.Output.
func (l *loop) Frame(number wire.Port, frame []byte) {
	if p := l.port(number); p != nil {
		p.outbox.add(frame)
	} else if !l.hub.Send(l.now, number, frame) {
		l.losses.SendFailed++
	}
}

// Packet implements node.Output.
func (l *loop) Packet(packet []byte) {
	l.toHost = true
	l.device.Write(packet)
}

// Event implements node.Output.
func (l *loop) Event(event tally.Event) {
	var attrs []slog.Attr
	if event.Name != "" {
		attrs = append(attrs, slog.String("name", event.Name))
	}
	if event.Addr.IsValid() {
		attrs = append(attrs, slog.String("address", event.Addr.String()))
	}
	level := slog.LevelInfo
	conflict := func(kind resolve.ConflictKind) {
		level, attrs = slog.LevelWarn, append(attrs, slog.String("remedy", conflictRemedies[kind]))
	}
	switch event.Kind {
	case tally.NeighborUp, tally.NeighborDown:
		if p := l.port(event.Port); p != nil {
			attrs = append(attrs, slog.String("interface", p.name))
		} else if event.Port >= udplink.FirstPort {
			attrs = append(attrs, slog.String("interface", udplink.PortName(event.Port)))
			l.hub.SetNeighbor(l.now, event.Port, event.Addr, event.Kind == tally.NeighborUp)
		}
	case tally.KeyClone:
		conflict(resolve.KeyConflict)
	case tally.AddressConflict:
		conflict(resolve.AddressConflict)
	case tally.NameConflict:
		conflict(resolve.NameConflict)
	case tally.HostConflict:
		level, attrs = slog.LevelWarn, append(attrs, slog.String("remedy", "none, if that host uses DHCP: it gets another when it next renews its lease"))
	case tally.HostClone:
		level, attrs = slog.LevelWarn, append(attrs, slog.String("remedy", "find the device at this node that has that host's MAC address; it is not served"))
	case tally.AddressUnreachable:
		level = slog.LevelDebug // any program on the host can cause these
	default:
	}
	l.log.LogAttrs(context.Background(), level, event.Kind.String(), attrs...)
}
