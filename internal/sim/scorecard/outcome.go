package main

import (
	"encoding/json"
	"errors"
)

// outcome is what the scorecard reads of a run's JSON. A figure is nil if it was not measured.
type outcome struct {
	Scenario string   `json:"scenario"`
	Delivery *float64 `json:"delivery_of_deliverable"`
	OnTime   struct {
		Prompt *float64 `json:"150ms"`
		Second *float64 `json:"1s"`
	} `json:"on_time"`
	Airtime    *float64 `json:"airtime"`
	Goodput    *float64 `json:"goodput_kbit_s"`
	Altered    int      `json:"altered"`
	Duplicates int      `json:"duplicates"`
}

func parseOutcome(text []byte) (o outcome, err error) {
	if err = json.Unmarshal(text, &o); err == nil && o.Scenario == "" {
		err = errors.New("it names no scenario")
	}
	return o, err
}

// figure is one thing that is compared.
type figure struct {
	// title has the unit, to which scale converts.
	title    string
	scale    float64
	decimals int
	// lessIsBetter is set for a cost.
	lessIsBetter bool
	of           func(scenarioCase, outcome) *float64
}

var figures = []figure{
	{"delivery %", 100, 1, false, func(_ scenarioCase, o outcome) *float64 { return o.Delivery }},
	{"in 150 ms %", 100, 1, false, func(_ scenarioCase, o outcome) *float64 { return o.OnTime.Prompt }},
	{"in 1 s %", 100, 1, false, func(_ scenarioCase, o outcome) *float64 { return o.OnTime.Second }},
	{"airtime ms/s", 1000, 0, true, func(_ scenarioCase, o outcome) *float64 { return o.Airtime }},
	{"goodput kbit/s", 1, 0, false, func(c scenarioCase, o outcome) *float64 {
		if !c.goodput {
			return nil // it would only repeat the delivery
		}
		return o.Goodput
	}},
}
