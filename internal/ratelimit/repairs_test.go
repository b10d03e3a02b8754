package ratelimit

import (
	"testing"
	"time"

	"castor/internal/estimator"
)

func TestANodesRepairsStayBelowWhatItsNeighboursHeedEvenForSeniors(t *testing.T) {
	b := newBench(t)
	repair := func(rank Rank) func() Refusal {
		return func() Refusal { return b.AdmitRepair(b.now, new(Account), &FlowAccount{Rank: rank}) }
	}
	b.expect(repair(9), 21, NodeRepairs)
	b.expect(repair(1), 2, NodeRepairs)
}

func TestARepairIsChargedToTheNeighbourThatBroughtThePKT(t *testing.T) {
	b := newBench(t)
	for range 20 {
		b.AdmitStray(b.now, b.from, new(FlowAccount))
	}
	b.expect(func() Refusal { return b.AdmitRepair(b.now, b.from, new(FlowAccount)) }, 4, NeighborRepairs)
}

func TestTheMoreNeighboursABystanderHasTheLessItHelps(t *testing.T) {
	for density, want := range map[estimator.Density]int{2: 5, 10: 1} {
		b := newBench(t)
		b.radio.density = density
		help := func() Refusal { return b.AdmitAsBystander(b.now, new(FlowAccount)) }
		b.expect(help, 6, Bystander)
		b.wait(time.Second)
		b.expect(help, want, Bystander)
	}
}

func TestANeighbourThatRepairsWithoutPauseIsIgnoredUntilItPauses(t *testing.T) {
	b := newBench(t)
	heed := func() Refusal { return b.HeedRepair(b.now, b.from) }
	b.expect(heed, 24, NeverPauses)
	for range 10 {
		b.wait(time.Second / 2)
		b.expect(heed, 0, NeverPauses)
	}
	b.wait(time.Second)
	b.expect(heed, 1, NeverPauses)
}

func TestASeniorFlowMayOverdrawANeighboursRepairsByAQuarter(t *testing.T) {
	b := newBench(t)
	stray := func(rank Rank) func() Refusal {
		return func() Refusal { return b.AdmitStray(b.now, b.from, &FlowAccount{Rank: rank}) }
	}
	b.expect(stray(9), 24, NeighborRepairs)
	b.expect(stray(1), 6, NeighborRepairs)
}
