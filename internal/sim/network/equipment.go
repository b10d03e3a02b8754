package network

import (
	"net/netip"
	"time"

	"castor/internal/sim/medium"
	"castor/internal/sim/mobility"
	"castor/internal/sim/protocol"
)

// attach makes a host the one that its radios report to.
func (h *Host) attach() {
	h.Receive(h.HandleFrame)
	for port, radio := range h.Radios {
		radio.Undelivered = func(frame []byte) { h.handleUndelivered(protocol.Port(port), frame) }
	}
}

// Receive sends what the host's radios receive to a function.
func (h *Host) Receive(receive func(port protocol.Port, frame []byte)) {
	for port, radio := range h.Radios {
		radio.Receive = func(frame []byte) { receive(protocol.Port(port), frame) }
	}
}

// Eavesdrop sends all that the host's radios decode to a function, whoever it is for.
func (h *Host) Eavesdrop(overhear func(frame []byte)) {
	for _, radio := range h.Radios {
		radio.Eavesdrop(overhear)
	}
}

// Backlog returns the number of frames that the fullest of the host's radios holds.
func (h *Host) Backlog() (most int) {
	for _, radio := range h.Radios {
		most = max(most, radio.Backlog())
	}
	return most
}

func (h *Host) rate(port protocol.Port, to medium.Address) float64 {
	if port == protocol.Cable {
		port = protocol.Radio // so that a tunnel changes nothing but who hears whom
	}
	return h.Radios[port].Rate(to)
}

func (h *Host) signal(port protocol.Port, from medium.Address) int {
	if port == protocol.Cable {
		return 0
	}
	return h.Radios[port].Signal(from)
}

func (h *Host) queued(port protocol.Port) int {
	if port == protocol.Cable {
		return 0
	}
	return h.Radios[port].Queued()
}

func (h *Host) load(port protocol.Port) float64 {
	if port == protocol.Cable {
		return 0
	}
	return h.Radios[port].Load()
}

// site is for the rivals that assume a GPS receiver.
func (n *Network) site(node int) protocol.Site {
	site := protocol.Site{Range: n.Scenario.Radio.Range, MaxSpeed: n.Scenario.Mobility.MaxSpeed, ClockError: n.Scenario.Radio.ClockError.Duration}
	site.Flight = func(from netip.Addr) time.Duration { return medium.Flight(n.Way(NumberOf(from), node)) }
	if n.Field != nil {
		site.Place = func() mobility.Point { return n.Field.Place(n.Loop.Now(), node) }
	}
	return site
}

// Distance returns the metres between two nodes. On a topology there are none.
func (n *Network) Distance(from, to int) float64 {
	if n.Field == nil {
		return 0
	}
	return n.Field.Place(n.Loop.Now(), from).Distance(n.Field.Place(n.Loop.Now(), to))
}

// overhear makes the radios promiscuous, for a rival that assumes so.
func (h *Host) overhear() {
	router, is := h.Router.(protocol.Promiscuous)
	if !is {
		return
	}
	h.Eavesdrop(func(frame []byte) {
		if !medium.IsBroadcast(frame) && medium.Destination(frame) != h.MAC {
			router.HandleOverheard(h.now(), h.lend(frame))
			h.Advance()
		}
	})
}
