package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"castor/internal/sim"
	"castor/internal/sim/protocol/castor"
	"castor/internal/sim/scenario"
)

const maxSimRuns = 10_000

type simFlags struct {
	protocols        []string
	engine           string
	noRescue, static bool
	nodes            int
	blackholes       float64
	duration         time.Duration
	set, policy      []string
	without          []string
	sweep            string

	seed uint64
	runs int

	json, details, list, show bool
	plots                     string

	story     int
	everyStep bool
}

func (f *simFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&f.protocols, "protocol", []string{sim.Castor}, "one or more `NAMES` of "+strings.Join(sim.Protocols(), ", "))
	flags.StringVar(&f.engine, "engine", sim.Builtin, "the `NAME` of what simulates the radios: "+sim.Builtin+" (802.11b), or "+sim.NS3+" after \"make ns3\"")
	flags.BoolVar(&f.noRescue, "no-rescue", false, "castor never sends a lost packet again from its source")
	flags.IntVar(&f.nodes, "nodes", 0, "`N` nodes, on a plane that grows with them")
	flags.Float64Var(&f.blackholes, "blackholes", 0, "the `FRACTION` of nodes that drop unicast data, such as 0.2")
	flags.BoolVar(&f.static, "static", false, "nodes do not move")
	flags.DurationVar(&f.duration, "duration", 0, "the simulated `TIME` for which traffic flows, such as 300s")
	flags.StringArrayVar(&f.set, "set", nil, "change any `KEY=VALUE` of the scenario; may be repeated")
	flags.StringVar(&f.sweep, "sweep", "", "run each value of `KEY=A,B,C`")
	flags.StringSliceVar(&f.without, "without", nil, "switch off these `MECHANISMS` of castor's; \"make mechanisms\" lists them, and they are not stable")
	flags.StringArrayVar(&f.policy, "policy", nil, "change a `FIELD=VALUE` of node.Policy; for experiments, and not stable")
	flags.Uint64Var(&f.seed, "seed", 1, "`N` is the first run's seed")
	flags.IntVar(&f.runs, "runs", 1, "`N` runs, with consecutive seeds, on all cores")
	flags.BoolVar(&f.json, "json", false, "print a line of JSON for each protocol and swept value")
	flags.BoolVar(&f.details, "details", false, "add bytes by kind of frame, counters and drops to the table")
	flags.StringVar(&f.plots, "plots", "", "write SVG plots into `DIR`")
	flags.IntVar(&f.story, "story", 0, "print what each node did with the PKTs of flow `N`, from 1, and why")
	flags.BoolVar(&f.everyStep, "every-step", false, "the story leaves out and folds nothing")
	flags.BoolVar(&f.list, "list", false, "list the named scenarios")
	flags.BoolVar(&f.show, "show", false, "print the scenario with every key, and run nothing")
	cmd.MarkFlagsMutuallyExclusive("json", "list", "show")
}

// experiments applies the flags to a scenario.
func (f *simFlags) experiments(cmd *cobra.Command, s scenario.Scenario) ([]sim.Experiment, error) {
	if f.runs < 1 || f.runs > maxSimRuns {
		return nil, fmt.Errorf("--runs is %d: use a value from 1 to %d", f.runs, maxSimRuns)
	}
	if len(f.protocols) == 0 {
		return nil, errors.New("--protocol is empty: name one")
	}
	if err := f.change(&s, cmd.Flags().Changed); err != nil {
		return nil, err
	}
	plan := sim.Plan{Scenario: s, Protocols: slices.Clone(f.protocols), Engine: f.engine, Sweep: f.sweep}
	if i := slices.Index(plan.Protocols, sim.Castor); f.noRescue && i >= 0 {
		plan.Protocols[i] = sim.CastorNoRescue
	}
	experiments, err := plan.Experiments()
	for i := range experiments {
		if p, tunable := experiments[i].Protocol.(castor.Protocol); tunable {
			if err := f.tune(&p); err != nil {
				return nil, err
			}
			experiments[i].Protocol = p
		}
	}
	return experiments, err
}

func (f *simFlags) tune(p *castor.Protocol) error {
	for _, mechanism := range f.without {
		if err := p.SwitchOff(mechanism); err != nil {
			return err
		}
	}
	for _, assignment := range f.policy {
		if err := p.Tune(assignment); err != nil {
			return err
		}
	}
	return nil
}

func (f *simFlags) change(s *scenario.Scenario, given func(flag string) bool) error {
	if given("nodes") {
		s.Nodes = f.nodes
	}
	if given("blackholes") {
		s.Attack.Blackhole.Group = scenario.Group{Share: f.blackholes}
	}
	if given("duration") {
		s.Duration.Duration = f.duration
	}
	if f.static {
		s.Mobility.Model = scenario.Static
	}
	for _, assignment := range f.set {
		if err := s.Set(assignment); err != nil {
			return err
		}
	}
	if given("nodes") && (s.Topology.File != "" || len(s.Topology.Chains) > 0) {
		return errors.New("a topology has its own nodes: leave out --nodes")
	}
	return nil
}
