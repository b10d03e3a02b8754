package wire

// TypeTrail says how far its sender is from a flow's destination.
const TypeTrail MessageType = 15

const trailOnRoute = 1 << 0

// Trail marks the nodes on and beside the way that a flood has found.
type Trail struct {
	// ACK is the flood's, and shows that there is such a way.
	ACK
	// Distance is in hops. Nothing vouches for it.
	Distance uint8
	// OnRoute is set if the flood went through the sender.
	OnRoute bool
}

// Append encodes the trail as a message.
func (t Trail) Append(b []byte) []byte {
	var flags uint8
	if t.OnRoute {
		flags = trailOnRoute
	}
	start := len(b)
	b = append(t.Ref.Append(beginMessage(b, TypeTrail)), t.Secret[:]...)
	return endMessage(append(b, t.Distance, flags), start, 0)
}

// ParseTrail reads a trail message. Unknown flags and later bytes are ignored.
func ParseTrail(m Message) (Trail, error) {
	r := m.reader()
	t := Trail{ACK: ACK{r.ref(), r.hash()}, Distance: r.uint8(), OnRoute: r.uint8()&trailOnRoute != 0}
	return t, r.err()
}
