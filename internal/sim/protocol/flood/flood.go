// Package flood is the Xcastor thesis's yardstick: every node broadcasts every
// packet once. It has no security.
package flood

import (
	"time"

	"castor/internal/base/mono"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/rival"
)

const jitter = 100 * time.Microsecond

// Protocol is flooding with a duplicate filter. A packet to a multicast address
// is handed to the applications of every node but its source.
type Protocol struct{ rival.Frames }

// Start implements protocol.Protocol.
func (Protocol) Start(now mono.Time, member protocol.Member, out protocol.Output) (protocol.Router, error) {
	n, err := rival.NewNode(now, member, out)
	// After a restart, numbers from zero would pass for duplicates.
	n.Rules = &router{Node: n, number: n.Dice.Uint32()}
	return n, err
}

type data struct {
	number uint32
	packet rival.Packet
}

func (*data) Kind() rival.Kind { return rival.Data }

func (d *data) Code(c *rival.Coder) {
	rival.Number(c, &d.number, 4)
	c.Packet(&d.packet)
}

type router struct {
	*rival.Node
	number uint32
	seen   rival.Seen
}

func (r *router) Originate(packet rival.Packet) {
	r.number++
	r.seen.First(r.Now, packet.Source(), r.number)
	r.Spread(jitter, &data{r.number, packet})
}

func (r *router) Receive(f rival.Frame) {
	d := rival.Decode[data](f)
	if !r.seen.First(r.Now, d.packet.Source(), d.number) {
		return
	}
	to := d.packet.Destination()
	if to == r.Self || to.IsMulticast() {
		r.Deliver(d.packet)
	}
	if to != r.Self {
		r.Spread(jitter, d)
	}
}

// Undelivered is never called, as nothing is unicast.
func (*router) Undelivered(rival.Frame) {}
