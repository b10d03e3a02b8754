package network

import (
	"bytes"
	"cmp"
	"fmt"
	"net/netip"
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/dice"
	"castor/internal/sim/driver"
	"castor/internal/sim/event"
	"castor/internal/sim/medium"
	"castor/internal/sim/protocol"
	"castor/internal/trust/identity"
)

// A router that asks this often in a row to be woken at once is stuck.
const maxSpins = 100_000

// Host runs one router, as the daemon would.
type Host struct {
	protocol.Member
	Address netip.Addr
	MAC     medium.Address
	// Radios are its node's, by port.
	Radios []*driver.Driver
	// Protocol starts the router. An attacker brings its own, or none.
	Protocol protocol.Protocol
	// Router is nil until the host has booted.
	Router protocol.Router

	// Deliver gets the IP packets that reach the host's applications.
	Deliver func(packet []byte)
	// Admit, if set, decides which arriving frames the router sees.
	Admit func(frame []byte) bool
	// Cable, if set, takes the frames of protocol.Cable.
	Cable func(frame []byte)

	network *Network
	timer   *event.Timer
	spins   int
	scratch []byte
	outbox  [][]byte
}

// hostsPerOctet is how many hosts share all but the last byte of their addresses.
const hostsPerOctet = 250

// NumberOf returns the number of the host that has an address, or would have it.
func NumberOf(address netip.Addr) int {
	b := address.As4()
	return int(b[2])*hostsPerOctet + int(b[3]) - 1
}

// HostName returns the name in a host's certificate.
func HostName(number int) string { return fmt.Sprint("n", number) }

// AddHost enrols a member that sends through a node's radios, and boots it soon after a delay.
func (n *Network) AddHost(node int, delay time.Duration) *Host {
	number := len(n.Hosts)
	high, low := byte(number/hostsPerOctet), byte(number%hostsPerOctet+1)
	h := &Host{
		Address: netip.AddrFrom4([4]byte{10, 77, high, low}), MAC: medium.Address{2, 0, 0, 0, high, low},
		Radios: n.radios[node], Protocol: n.Protocol, network: n,
	}
	credentials := n.Enroll(identity.NewKey(secret(n.Seed, "key", number)), HostName(number), h.Address)
	h.Member = protocol.Member{
		Credentials: credentials, Random: n.Seed.Bytes("router", number), Rate: h.rate, Signal: h.signal, Queued: h.queued, Load: h.load,
		Site: n.site(node), TransmitStatus: h.Radios[0].TellsStatus(),
	}
	if len(h.Radios) == 1 {
		h.Meter, _ = h.Radios[0].Radio.(medium.Meter)
	}
	h.timer = n.Loop.NewTimer(h.Advance)
	for _, radio := range h.Radios {
		radio.Claim(h.MAC)
	}
	n.Loop.After(delay+dice.Within(n.Seed.Rand("boot", number), bootSpread), h.Boot)
	n.Hosts = append(n.Hosts, h)
	return h
}

// Enroll makes a key a member of the mesh.
func (n *Network) Enroll(key identity.Key, name string, address netip.Addr) identity.Credentials {
	credentials, err := n.authority.Enroll(key, identity.Claims{Name: name, IPv4: netip.PrefixFrom(address, 16)})
	n.Err = cmp.Or(n.Err, err)
	return credentials
}

// Boot starts a router with no state, in place of any that ran before.
func (h *Host) Boot() {
	if h.Protocol == nil {
		return
	}
	router, err := h.Protocol.Start(h.now(), h.Member, (*output)(h))
	if err != nil {
		h.network.Err = cmp.Or(h.network.Err, err)
		return
	}
	h.Router = router
	h.overhear()
	for port := range h.Radios {
		router.AddPort(h.now(), protocol.Port(port), h.MAC)
	}
	if h.Cable != nil {
		router.AddPort(h.now(), protocol.Cable, h.MAC)
	}
	h.Advance()
}

// HandleFrame gives the router a frame that arrived.
func (h *Host) HandleFrame(port protocol.Port, frame []byte) {
	if h.Router != nil && (h.Admit == nil || h.Admit(frame)) {
		h.Router.HandleFrame(h.now(), port, h.lend(frame))
		h.Advance()
	}
}

// Send gives the router an IP packet from an application.
func (h *Host) Send(packet []byte) {
	if h.Router != nil {
		h.Router.HandlePacket(h.now(), h.lend(packet))
		h.Advance()
	}
}

// SendSoon is Send for an application that answers a packet. The router is then in the middle of a step.
func (h *Host) SendSoon(packet []byte) {
	packet = bytes.Clone(packet)
	if h.outbox = append(h.outbox, packet); len(h.outbox) > 1 {
		return
	}
	h.network.Loop.After(0, func() {
		for ; len(h.outbox) > 0; h.outbox = h.outbox[1:] {
			h.Send(h.outbox[0])
		}
	})
}

func (h *Host) handleUndelivered(port protocol.Port, frame []byte) {
	if h.Router != nil {
		h.Router.HandleUndelivered(h.now(), port, h.lend(frame))
		h.Advance()
	}
}

// Advance lets the router run its timers and send what it has buffered.
func (h *Host) Advance() {
	deadline := h.Router.Advance(h.now())
	if h.spins++; deadline > h.now() {
		h.spins = 0
	}
	if h.spins > maxSpins {
		h.network.Err = cmp.Or(h.network.Err, fmt.Errorf("the router of %v spins at %v", h.Address, h.now().Sub(0)))
		deadline = mono.Never
	}
	h.timer.Set(deadline)
}

func (h *Host) now() mono.Time { return h.network.Loop.Now() }

// lend returns a copy that the router may overwrite.
func (h *Host) lend(b []byte) []byte {
	h.scratch = append(h.scratch[:0], b...)
	return h.scratch
}

type output Host

func (o *output) Frame(port protocol.Port, frame []byte) {
	if port == protocol.Cable {
		o.Cable(frame)
		return
	}
	if o.network.Tap != nil {
		o.network.Tap(frame)
	}
	o.Radios[port].Send(frame)
}

func (o *output) Packet(packet []byte) {
	if o.Deliver != nil {
		o.Deliver(packet)
	}
}
