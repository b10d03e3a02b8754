package linktest

import (
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
)

func TestEachNameGetsALinkThatLasts(t *testing.T) {
	names := []string{"a", "b", "a"}
	table := New(t, names...)
	all := table.All()
	if !slices.Equal(Names(all), names) || table.Density() != 2 || !all[0].SameNode(all[2]) || all[0].SameWay(all[2]) {
		t.Fatalf("the links lead to %v, which are %d nodes", Names(all), table.Density())
	}
	for _, n := range all {
		if !n.Usable(Start.Add(12*time.Hour)) || n.Lossy(Start) {
			t.Errorf("the link to %s is not sound", n.Certificate.Name)
		}
	}
}

func TestALinkCanBeBrokenMadeLossyOrRemoved(t *testing.T) {
	table := New(t, "a", "b", "c")
	a, b, c := table.Neighbor("a"), table.Neighbor("b"), table.Neighbor("c")
	table.Break(Start, a)
	table.ReportLoss(Start, b)
	table.Remove(Start, c)
	if a.Usable(Start) || a.Gone() || !b.Lossy(Start) || !b.Usable(Start) || !c.Gone() {
		t.Errorf("a is %+v, b %+v, and c %+v", a.Status(Start), b.Status(Start), c.Status(Start))
	}
}

func TestATableIsReusedOnlyAsGoodAsNew(t *testing.T) {
	first := Reuse(t, "a")
	first.Neighbor("a").Account.Close()
	if again := Reuse(t, "a"); again != first || again.Neighbor("a").Account.Closed() {
		t.Error("the table is not reused with a new account")
	}
	for _, change := range []func(*Table, mono.Time, *link.Neighbor){(*Table).Break, (*Table).ReportLoss, (*Table).Remove} {
		table := Reuse(t, "a")
		if change(table, Start, table.Neighbor("a")); Reuse(t, "a") == table {
			t.Error("a table is reused whose link has changed")
		}
	}
}
