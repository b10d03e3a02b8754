package main

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"castor/internal/lab/bench"
)

func TestBatmanThatCannotRunIsLeftOutUnlessNamed(t *testing.T) {
	onlyIV := func(_ context.Context, c bench.Contender) (string, error) {
		if c == bench.BatmanV {
			return "", errors.New("no V here")
		}
		return "/sbin/batctl", nil
	}
	o := benchOptions{plan: bench.Plan{
		Rows:       []string{"cut-loss"},
		Contenders: []bench.Contender{bench.Castor, bench.BatmanIV, bench.BatmanV},
		Programs:   map[bench.Contender]string{},
	}}

	named := newBenchCommand()
	if err := named.Flags().Set("contenders", "castor,batman-iv,batman-v"); err != nil {
		t.Fatal(err)
	}
	if err := o.admitBatman(named, onlyIV); err == nil || err.Error() != "batman-v cannot run: no V here" {
		t.Errorf("asked for by name: got the error %v", err)
	}

	var notice strings.Builder
	unnamed := newBenchCommand()
	unnamed.SetErr(&notice)
	if err := o.admitBatman(unnamed, onlyIV); err != nil || notice.String() != "batman-v is left out: no V here\n" {
		t.Errorf("by default: got the error %v and the notice %q", err, &notice)
	}
	if !slices.Equal(o.plan.Entrants(), []bench.Contender{bench.Castor, bench.BatmanIV}) || o.plan.Programs[bench.BatmanIV] != "/sbin/batctl" {
		t.Errorf("by default: the entrants are %v, with the programs %v", o.plan.Entrants(), o.plan.Programs)
	}
}
