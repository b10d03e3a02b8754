package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// engine is the simulator that runs a case, as --engine names it.
type engine string

const (
	// builtIn needs no flag, which an old baseline would refuse.
	builtIn engine = ""
	ns3     engine = "ns3"
)

// scenarioCase is one line of the suite.
type scenarioCase struct {
	group, name string
	// scenario is a named one. Those are part of the program, so its hash covers them.
	scenario string
	engine   engine
	// sets are the values for --set.
	sets []string
	// goodput is set where the sources send all they can, or more.
	goodput bool
	// seconds is roughly what one run takes. It only orders the runs and paces the meter.
	seconds int
}

func (c scenarioCase) String() string { return c.group + "/" + c.name }

// arguments returns castorlab's for one run.
func (c scenarioCase) arguments(flags []string, seed uint64) []string {
	args := []string{"sim", c.scenario}
	if c.engine != builtIn {
		args = append(args, "--engine", string(c.engine))
	}
	for _, set := range c.sets {
		args = append(args, "--set", set)
	}
	return slices.Concat(args, flags, []string{"--seed", strconv.FormatUint(seed, 10), "--json"})
}

// pick returns the cases whose group/name matches a regular expression.
func pick(all []scenarioCase, only string) (picked []scenarioCase, err error) {
	pattern, err := regexp.Compile(only)
	if err != nil {
		return nil, fmt.Errorf("ONLY=%s is no regular expression: %w", only, err)
	}
	var names []string
	for _, c := range all {
		if names = append(names, c.String()); pattern.MatchString(c.String()) {
			picked = append(picked, c)
		}
	}
	if len(picked) == 0 {
		return nil, fmt.Errorf("ONLY=%s matches no case: they are %s", only, strings.Join(names, ", "))
	}
	return picked, nil
}
