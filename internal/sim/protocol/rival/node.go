// Package rival holds what Castor's rivals have in common: frames, timers,
// counters, source routes and the wait for a route.
package rival

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/protocol"
)

// Rules are a protocol's answers to what happens at one node.
type Rules interface {
	// Originate takes a packet from the node's applications, and may keep it.
	Originate(packet Packet)
	// Receive takes a broadcast, or a unicast to the node.
	Receive(f Frame)
	// Undelivered takes a unicast that the radio gave up on.
	Undelivered(f Frame)
}

// Node turns a protocol's Rules into a protocol.Router.
type Node struct {
	protocol.Member
	Rules Rules
	Self  Addr
	Now   mono.Time
	Dice  *rand.Rand

	out   protocol.Output
	mac   [6]byte
	ports []protocol.Port
	// heardOn holds the port of each neighbour: a tunnel if there is one, else the radio that heard it last.
	heardOn         map[Addr]protocol.Port
	timers          mono.Queue[func()]
	counters, drops map[string]uint64
	scratch         []byte
}

// NewNode returns a node whose Rules are yet to be set.
func NewNode(now mono.Time, member protocol.Member, out protocol.Output) (*Node, error) {
	var seed [32]byte
	_, err := io.ReadFull(member.Random, seed[:])
	return &Node{
		Member: member, Self: AddrOf(member.Credentials.Certificate.IPv4.Addr()), Now: now, Dice: rand.New(rand.NewChaCha8(seed)),
		out: out, heardOn: map[Addr]protocol.Port{}, counters: map[string]uint64{}, drops: map[string]uint64{},
	}, err
}

// AddPort implements protocol.Router.
func (n *Node) AddPort(_ mono.Time, port protocol.Port, mac [6]byte) {
	n.ports, n.mac = append(n.ports, port), mac
}

// HandleFrame implements protocol.Router.
func (n *Node) HandleFrame(now mono.Time, port protocol.Port, frame []byte) {
	f := n.Open(now, frame)
	if !n.Wired(f.From) {
		n.heardOn[f.From] = port
	}
	n.Rules.Receive(f)
}

// HandleUndelivered implements protocol.Router.
func (n *Node) HandleUndelivered(now mono.Time, _ protocol.Port, frame []byte) {
	n.Count("frames_undelivered")
	n.Rules.Undelivered(n.Open(now, frame))
}

// HandlePacket implements protocol.Router.
func (n *Node) HandlePacket(now mono.Time, packet []byte) {
	if n.Now = now; len(packet) < IPHeader || packet[0]>>4 != 4 {
		n.Drop("not_ipv4")
		return
	}
	n.Rules.Originate(append(Packet(nil), packet...))
}

// Advance implements protocol.Router.
func (n *Node) Advance(now mono.Time) mono.Time {
	for n.Now = now; n.timers.Next() <= now; {
		run, _ := n.timers.Pop(now)
		run()
	}
	return n.timers.Next()
}

// Tally implements protocol.Router.
func (n *Node) Tally(mono.Time) (counters, drops map[string]uint64) { return n.counters, n.drops }

// Open sets the time, and reads a frame's Ethernet header. A MAC address ends as
// its node's IPv4 address does, which spares the rivals ARP.
func (n *Node) Open(now mono.Time, frame []byte) Frame {
	n.Now = now
	addr := func(mac []byte) Addr { return n.Self&^0xffff | Addr(binary.BigEndian.Uint16(mac[4:])) }
	f := Frame{From: addr(frame[6:]), To: addr(frame), Kind: kindOf(frame), body: frame[ethernetHeader:]}
	if frame[0]&1 != 0 {
		f.To = Everyone
	}
	return f
}

// Send sends a message to a neighbour, or to Everyone.
func (n *Node) Send(to Addr, m Message) {
	if to != Everyone {
		n.SendOn(n.heardOn[to], to, m)
		return
	}
	frame := n.frame(to, m)
	copy(frame, "\xff\xff\xff\xff\xff\xff")
	for _, port := range n.ports {
		n.out.Frame(port, frame)
	}
}

// SendOn sends a message to a neighbour through a given port.
func (n *Node) SendOn(port protocol.Port, to Addr, m Message) { n.out.Frame(port, n.frame(to, m)) }

func (n *Node) frame(to Addr, m Message) []byte {
	be := binary.BigEndian
	header := be.AppendUint16(append(n.scratch[:0], n.mac[:4]...), uint16(to))
	c := Coder{bytes: be.AppendUint16(append(header, n.mac[:]...), uint16(m.Kind()))}
	m.Code(&c)
	n.scratch = c.bytes
	n.counters["overhead_bytes"] += uint64(len(c.bytes) - ethernetHeader - c.payload)
	return c.bytes
}

// Wired reports whether a neighbour is an accomplice at the other end of a tunnel.
func (n *Node) Wired(neighbor Addr) bool { return n.heardOn[neighbor] == protocol.Cable }

// Lying reports whether the node now falsifies what routing state it can.
func (n *Node) Lying() bool { return n.Lies != nil && n.Now >= n.Lies.From }

// Spread broadcasts a message within a random time, lest all who heard the same
// frame answer it at once.
func (n *Node) Spread(jitter time.Duration, m Message) {
	n.After(n.Jitter(jitter), func() { n.Send(Everyone, m) })
}

// Jitter returns a random time below a limit. A rushing attacker never waits.
func (n *Node) Jitter(limit time.Duration) time.Duration {
	if n.Rushes {
		return 0
	}
	return dice.Within(n.Dice, limit)
}

// After runs a function once, after a delay.
func (n *Node) After(delay time.Duration, run func()) {
	n.timers.Set(new(mono.Timer), n.Now.Add(delay), run)
}

// Every runs a function once a period, from a random time within the first.
func (n *Node) Every(period time.Duration, run func()) {
	var tick func()
	tick = func() {
		// Neighbours whose clocks ran in step would collide each time.
		n.After(period-period/20+dice.Within(n.Dice, period/10), tick)
		run()
	}
	n.After(dice.Within(n.Dice, period), tick)
}

// Deliver hands a packet to the node's applications.
func (n *Node) Deliver(packet Packet) {
	n.Count("pkts_delivered")
	n.out.Packet(packet)
}

// Count counts an event.
func (n *Node) Count(name string) { n.counters[name]++ }

// Add counts several events.
func (n *Node) Add(name string, count int) { n.counters[name] += uint64(count) }

// Drop counts something that was thrown away.
func (n *Node) Drop(reason string) { n.drops[reason]++ }
