package nodetest

import (
	"bytes"
	"net/netip"
	"slices"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/node"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// Host is a machine with one radio. Its exported settings take effect at Start.
type Host struct {
	Name   string
	Config node.Config
	MAC    wire.MAC
	MTU    int
	// ExtraPorts are further interfaces on the same channel, which no honest host has.
	ExtraPorts int
	// Node is nil while the host is stopped.
	Node *node.Node

	// Received holds the IP packets given to the host's stack.
	Received [][]byte
	Events   []node.Event

	mesh        *Mesh
	hearers     []*Host
	shapes      map[*Host]*shape
	timer       mono.Timer
	lastArrival mono.Time
	sent        uint32
}

// Host returns the host of a name, making and starting it if it is new.
func (m *Mesh) Host(name string) *Host {
	if i := slices.IndexFunc(m.hosts, func(h *Host) bool { return h.Name == name }); i >= 0 {
		return m.hosts[i]
	}
	number := len(m.hosts) + 1
	h := &Host{Name: name, mesh: m, shapes: map[*Host]*shape{}, MAC: wire.MAC{2, 0, 0, 0, byte(number >> 8), byte(number)}, MTU: 1500}
	h.Config = node.Config{Policy: node.DefaultPolicy(), Random: m.random, HardwareAES: true}
	h.Enroll(m.Authority, netip.AddrFrom4([4]byte{10, 77, byte(number / 250), byte(number%250 + 1)}))
	m.hosts = append(m.hosts, h)
	if m.Configure != nil {
		m.Configure(h)
	}
	h.Start()
	return h
}

// Enroll gives the host a new key.
func (h *Host) Enroll(authority identity.Authority, addr netip.Addr) {
	key, err := identity.GenerateKey(h.mesh.random)
	if err == nil {
		h.Config.Credentials, err = authority.Enroll(key, identity.Claims{Name: h.Name, IPv4: netip.PrefixFrom(addr, 16)})
	}
	if err != nil {
		h.mesh.tb.Fatal(err)
	}
}

// Start boots the host, with no memory of any earlier life.
func (h *Host) Start() {
	var err error
	if h.Node, err = node.New(h.mesh.Now, h.Config, output{h}); err != nil {
		h.mesh.tb.Fatal(err)
	}
	// Later, so that a test can first finish its topology.
	h.mesh.events.Set(&h.timer, h.mesh.Now, func() { h.step(func() {}) })
	for port := range h.ports() {
		h.Node.SetPort(h.mesh.Now, port, h.macOf(port), h.MTU)
	}
}

func (h *Host) ports() wire.Port { return wire.Port(1 + h.ExtraPorts) }

func (h *Host) macOf(port wire.Port) wire.MAC {
	mac := h.MAC
	mac[1] += byte(port)
	return mac
}

// portAt returns the port that takes frames for an address, which is the first for a broadcast.
func (h *Host) portAt(to wire.MAC) (port wire.Port, found bool) {
	port = wire.Port(to[1] - h.MAC[1])
	if port < h.ports() && h.macOf(port) == to {
		return port, true
	}
	return 0, to == wire.BroadcastMAC
}

// Stop switches the host off.
func (h *Host) Stop() { h.Node = nil }

// Do calls the node, and then advances it.
func (h *Host) Do(call func(now mono.Time, n *node.Node)) {
	h.step(func() { call(h.mesh.Now, h.Node) })
}

func (h *Host) step(input func()) {
	if h.Node == nil {
		return
	}
	input()
	next := h.Node.Advance(h.mesh.Now)
	if next <= h.mesh.Now {
		h.mesh.tb.Fatalf("%s asks to be woken at %d, and it is %d", h.Name, next, h.mesh.Now)
	}
	h.mesh.events.Set(&h.timer, next, func() { h.step(func() {}) })
}

// Inject hands the host a frame.
func (h *Host) Inject(frame []byte) {
	var to wire.MAC
	copy(to[:], frame)
	port, _ := h.portAt(to)
	h.step(func() { h.Node.HandleFrame(h.mesh.Now, port, bytes.Clone(frame)) })
}

// Write hands the host an IP packet from its own stack.
func (h *Host) Write(packet []byte) {
	h.step(func() { h.Node.HandlePacket(h.mesh.Now, bytes.Clone(packet)) })
}

// Certificate returns the host's certificate.
func (h *Host) Certificate() *identity.Certificate { return h.Config.Credentials.Certificate }

// IPv4 returns the host's address.
func (h *Host) IPv4() netip.Addr { return h.Certificate().IPv4.Addr() }

// Status returns the node's status.
func (h *Host) Status() node.Status { return h.Node.Status(h.mesh.Now) }

// Drops returns how often the node has dropped something for a reason.
func (h *Host) Drops(why tally.Reason) uint64 { return h.Status().Counters.Drops[why] }

// Reported counts the host's events of one kind.
func (h *Host) Reported(kind tally.EventKind) (count int) {
	for _, e := range h.Events {
		if e.Kind == kind {
			count++
		}
	}
	return count
}

// NextHop returns the name of the neighbour that the host uses toward another.
func (h *Host) NextHop(destination *Host) string {
	for _, f := range h.Status().Flows {
		if f.DestinationID == destination.Certificate().ID {
			return f.NextHop
		}
	}
	return ""
}

type output struct{ *Host }

func (o output) Frame(_ wire.Port, frame []byte) {
	if len(frame) > o.MTU+wire.EthernetSize {
		o.mesh.tb.Fatalf("%s sent a frame of %d bytes on an MTU of %d", o.Name, len(frame), o.MTU)
	}
	o.mesh.transmit(o.Host, frame)
}

func (o output) Packet(packet []byte) {
	if !o.mesh.takeDatagram(packet) {
		o.Received = append(o.Received, bytes.Clone(packet))
	}
}

func (o output) Event(e node.Event) { o.Events = append(o.Events, e) }
