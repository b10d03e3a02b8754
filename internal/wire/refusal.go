package wire

// PayloadRefusal is encrypted, and tells a peer why its packets or its claims are not taken.
const PayloadRefusal PayloadKind = 18

// Ground is why a node refuses something.
type Ground uint8

// The grounds. An unknown one is ignored.
const (
	// AddressTaken means that another key holds the peer's IPv4 address.
	AddressTaken Ground = 1
	// NameTaken means that another key holds the peer's name.
	NameTaken Ground = 2
	// NoRouteBack means that the node takes no route to one of the peer's subnets, and so no packet from it.
	NoRouteBack Ground = 3
)

// Refusal is the content of a PayloadRefusal.
type Refusal struct {
	Ground Ground
	// Subnet is an index into the subnets of the peer's certificate, for NoRouteBack.
	Subnet uint8
}

// Append encodes the refusal.
func (r Refusal) Append(b []byte) []byte { return append(b, byte(r.Ground), r.Subnet) }

// ParseRefusal reads a refusal, and ignores what follows it.
func ParseRefusal(content []byte) (Refusal, error) {
	r := reader{rest: content}
	refusal := Refusal{Ground(r.uint8()), r.uint8()}
	return refusal, r.err()
}
