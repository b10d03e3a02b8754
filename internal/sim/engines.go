package sim

import (
	"fmt"

	"castor/internal/sim/engine"
	"castor/internal/sim/ns3"
	"castor/internal/sim/protocol"
	"castor/internal/sim/scenario"
)

// The engines' names.
const (
	Builtin = "builtin"
	NS3     = "ns3"
)

// engineFor returns the named engine, if that can run a scenario under a protocol.
func engineFor(name string, s *scenario.Scenario, p protocol.Protocol) (engine.Start, error) {
	switch _, ofNS3 := p.(ns3.Rival); {
	case name == NS3 && s.Radio.NeedsBuiltin() != "":
		return nil, fmt.Errorf("%s tunes the built-in engine's receiver, and ns-3 has its own: leave it out, or use --engine %s", s.Radio.NeedsBuiltin(), Builtin)
	case name == NS3:
		return ns3.Start, nil
	case name != Builtin:
		return nil, fmt.Errorf("there is no engine %q: use %s or %s", name, Builtin, NS3)
	case s.Radio.NeedsNS3() != "":
		return nil, fmt.Errorf("%s asks for more than the built-in engine's 802.11b without fading: add --engine %s", s.Radio.NeedsNS3(), NS3)
	case ofNS3:
		return nil, fmt.Errorf("%s and %s are part of ns-3: add --engine %s", NS3OLSR, NS3AODV, NS3)
	default:
		return engine.Builtin, nil
	}
}
