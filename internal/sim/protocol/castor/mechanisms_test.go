package castor_test

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"castor/internal/node"
	"castor/internal/sim/protocol/castor"
)

// tunables are the fields of node.Policy that switch no mechanism of the default policy off.
var tunables = strings.Fields(`
	Links.Beacon Links.Patience Links.Linger
	Limits.Floods.Refusals
	Forward.Memory Forward.FlowLife Forward.Reach
	Adaptive.Delta Adaptive.Timeout.Floor Adaptive.Timeout.Initial Adaptive.FloodTimeout
	Adaptive.MaxRest Adaptive.Reach Adaptive.OnRoute Adaptive.MaxFloodGap
	Adaptive.Review Adaptive.Hints.AdvertLife
	AsPublished Paper.Jitter
`)

// fields returns a policy's values by their names, as --policy writes them. A rate is one value.
func fields(policy node.Policy) map[string]reflect.Value {
	all := map[string]reflect.Value{}
	var walk func(prefix string, v reflect.Value)
	walk = func(prefix string, v reflect.Value) {
		for field, value := range v.Fields() {
			if value.Kind() == reflect.Struct && !value.FieldByName("Burst").IsValid() {
				walk(prefix+field.Name+".", value)
			} else {
				all[prefix+field.Name] = value
			}
		}
	}
	walk("", reflect.ValueOf(policy))
	return all
}

func TestEveryFieldOfThePolicyIsASwitchOrATunable(t *testing.T) {
	defaults, switches := fields(node.DefaultPolicy()), map[string]bool{}
	for _, m := range castor.Mechanisms() {
		policy := node.DefaultPolicy()
		m.SwitchOff(&policy)
		for name, value := range fields(policy) {
			switches[name] = switches[name] || !value.Equal(defaults[name])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(defaults)) {
		if switches[name] == slices.Contains(tunables, name) {
			t.Errorf("Policy.%s must be either a mechanism's switch, in mechanisms.go, or among this file's tunables", name)
		}
	}
	for _, name := range tunables {
		if !defaults[name].IsValid() {
			t.Errorf("there is no Policy.%s: take it off the tunables", name)
		}
	}
}

func TestEachNameSwitchesOffSomethingOfItsOwn(t *testing.T) {
	seen := map[node.Policy]string{node.DefaultPolicy(): "the default"}
	for _, m := range castor.Mechanisms() {
		p := castor.Protocol{Config: node.Config{Policy: node.DefaultPolicy()}}
		if err := p.SwitchOff(m.Name); err != nil {
			t.Fatal(err)
		}
		if other, same := seen[p.Policy]; same {
			t.Errorf("without %s, the policy is that of %s", m.Name, other)
		}
		seen[p.Policy] = m.Name
	}
}

func TestAnUnknownMechanismIsAnsweredWithAllNames(t *testing.T) {
	err := new(castor.Protocol).SwitchOff("luck")
	for _, m := range castor.Mechanisms() {
		if err == nil || !strings.Contains(err.Error(), `"luck"`) || !strings.Contains(err.Error(), m.Name) {
			t.Fatalf("%v does not name the mistake and %s", err, m.Name)
		}
	}
}
