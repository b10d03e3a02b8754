package main

import (
	"context"
	"fmt"

	"castor/internal/sim"
	"castor/internal/sim/result"
)

// runOnce is batch.Run, without the experiments that have been run under another name.
func (e *evaluation) runOnce(ctx context.Context, batch sim.Batch, experiments []sim.Experiment) ([]result.Summary, error) {
	keys := make([]string, len(experiments))
	var missing []sim.Experiment
	var missingKeys []string
	for i, experiment := range experiments {
		s := experiment.Scenario
		s.Description = ""
		text, err := s.TOML()
		if err != nil {
			return nil, err
		}
		keys[i] = fmt.Sprintln(experiment.Label.Engine, experiment.Label.Protocol, batch.Runs, string(text))
		if _, done := e.done[keys[i]]; !done {
			missing, missingKeys = append(missing, experiment), append(missingKeys, keys[i])
		}
	}
	fresh, err := batch.Run(ctx, missing)
	if err != nil {
		return nil, err
	}
	if e.done == nil {
		e.done = map[string]result.Summary{}
	}
	for i, summary := range fresh {
		e.done[missingKeys[i]] = summary
	}
	summaries := make([]result.Summary, len(experiments))
	for i, key := range keys {
		summaries[i] = e.done[key]
		summaries[i].Label = experiments[i].Label
	}
	return summaries, nil
}
