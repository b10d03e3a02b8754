package sim

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"castor/internal/node"
	"castor/internal/sim/protocol"
	"castor/internal/sim/protocol/aodv"
	"castor/internal/sim/protocol/ariadne"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/protocol/dsr"
	"castor/internal/sim/protocol/flood"
	"castor/internal/sim/protocol/odsbr"
	"castor/internal/sim/protocol/sead"
	"castor/internal/sim/protocol/sprout"
	"castor/internal/sim/protocol/srp"
	"castor/internal/sim/result"
	"castor/internal/sim/scenario"
)

// The protocols' names.
const (
	Castor         = "castor"
	CastorNoRescue = "castor-no-rescue"
	CastorPaper    = "castor-paper"
	// CastorCopies is Castor with traffic.copies set, so that one plan can compare the two.
	CastorCopies = "castor-copies"

	Flood          = "flood"
	AODV           = "aodv"
	DSR            = "dsr"
	DSRExplicit    = "dsr-explicit"
	DSRNoOpt       = "dsr-noopt"
	SEAD           = "sead"
	Ariadne        = "ariadne"
	AriadneLeashes = "ariadne-leashes"
	AriadneRAP     = "ariadne-rap"
	SRP            = "srp"
	Sprout         = "sprout"
	SproutTrueLink = "sprout-truelink"
	ODSBR          = "odsbr"
)

func protocols() map[string]protocol.Protocol {
	noRescue := node.DefaultPolicy()
	noRescue.Sender.Retransmissions = 0
	return map[string]protocol.Protocol{
		Castor:         castor.Protocol{Config: node.Config{Policy: node.DefaultPolicy()}},
		CastorNoRescue: castor.Protocol{Config: node.Config{Policy: noRescue}},
		CastorPaper:    castor.Protocol{Config: node.Config{Policy: node.PaperPolicy()}},
		CastorCopies:   castor.Protocol{Config: node.Config{Policy: node.DefaultPolicy()}},

		Flood:          flood.Protocol{},
		AODV:           aodv.Protocol{},
		DSR:            dsr.Protocol{ImplicitRoutes: true},
		DSRExplicit:    dsr.Protocol{},
		DSRNoOpt:       ariadne.Protocol{Security: ariadne.None},
		SEAD:           sead.Protocol{},
		Ariadne:        ariadne.Protocol{Security: ariadne.TESLA},
		AriadneLeashes: ariadne.Protocol{Security: ariadne.Leashes},
		AriadneRAP:     ariadne.Protocol{Security: ariadne.RAP},
		SRP:            srp.Protocol{},
		Sprout:         sprout.Protocol{},
		SproutTrueLink: sprout.Protocol{TrueLink: true},
		ODSBR:          odsbr.Protocol{},
	}
}

func multicasts(p protocol.Protocol) bool {
	switch p.(type) {
	case castor.Protocol, flood.Protocol:
		return true
	default:
		return false
	}
}

// Protocols returns the protocols' names, sorted.
func Protocols() []string { return slices.Sorted(maps.Keys(protocols())) }

// Plan is a scenario under some protocols, with one key swept if Sweep is set.
type Plan struct {
	Scenario  scenario.Scenario
	Protocols []string
	// Sweep is a key and its values, as in "traffic.rate=4,8,16".
	Sweep string
}

// Experiments checks the plan, and returns each protocol at each value.
func (p Plan) Experiments() (experiments []Experiment, err error) {
	assignments := []string{""}
	if p.Sweep != "" {
		key, values, found := strings.Cut(p.Sweep, "=")
		if !found {
			return nil, fmt.Errorf("%q sweeps nothing: write KEY=VALUES, such as traffic.rate=4,8,16", p.Sweep)
		}
		assignments = nil
		for value := range strings.SplitSeq(values, ",") {
			assignments = append(assignments, key+"="+value)
		}
	}
	for _, assignment := range assignments {
		s := p.Scenario
		if assignment != "" {
			if err := s.Set(assignment); err != nil {
				return nil, err
			}
		}
		if err := s.Resolve(); err != nil {
			return nil, err
		}
		for _, name := range p.Protocols {
			chosen, known := protocols()[name]
			if !known {
				return nil, fmt.Errorf("there is no protocol %q: use one of %s", name, strings.Join(Protocols(), ", "))
			}
			s := s
			s.Traffic.Copies = s.Traffic.Copies || name == CastorCopies
			if s.Traffic.GroupSize > 0 && !s.Traffic.Copies && !multicasts(chosen) {
				return nil, fmt.Errorf("%s has no multicast: set traffic.copies=true, or use %s or %s", name, Castor, Flood)
			}
			experiments = append(experiments, Experiment{result.Label{Scenario: s.Name, Protocol: name, Sweep: assignment}, s, chosen})
		}
	}
	return experiments, nil
}
