package reconcile

import (
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/vishvananda/netlink"

	"castor/internal/lab/air"
	"castor/internal/lab/topology"
)

func TestMain(m *testing.M) {
	if err := air.Sandbox(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const (
	device  = air.DefaultInterface
	setting = "ipv4/conf/" + device + "/proxy_arp"
)

// onHost runs test in a network namespace of its own. pass returns how many problems are left.
func onHost(t *testing.T, test func(r *Reconciler, pass func(State) int)) {
	t.Helper()
	network, err := air.New(topology.Chains("a-b"))
	must(t, err)
	defer network.Close()
	r, now := New(filepath.Join(t.TempDir(), "journal"), slog.New(slog.DiscardHandler)), time.Now()
	must(t, network.Host("a").Do(func() error {
		test(r, func(wanted State) int {
			now = now.Add(mendGap)
			_, err := r.Reconcile(now, wanted)
			must(t, err)
			return len(r.Problems())
		})
		return nil
	}))
}

func everything() State {
	return State{
		Links:     []Link{{Name: device}},
		Addresses: []Address{{device, netip.MustParsePrefix("192.0.2.1/24")}},
		Routes:    []Route{{device, netip.MustParsePrefix("198.51.100.0/24"), 7}},
		Chains:    []Chain{{Chain: nftables.Chain{Name: "plain"}, Rules: [][]expr.Any{{&expr.Counter{}}}}},
		Settings:  []Setting{{Name: setting, Value: "1"}},
	}
}

func present(t *testing.T) string {
	t.Helper()
	kernel, err := TakeSnapshot()
	must(t, err)
	wanted := everything()
	_, noTable := listTable()
	return fmt.Sprint(kernel.address(kernel.Link(device).Index, wanted.Addresses[0]) != nil,
		slices.ContainsFunc(kernel.Routes, func(r netlink.Route) bool { return PrefixOf(r.Dst) == wanted.Routes[0].Prefix }),
		noTable == nil, ReadSetting(setting) == "1")
}

func TestWhatIsNoLongerWantedIsTakenAway(t *testing.T) {
	onHost(t, func(r *Reconciler, pass func(State) int) {
		if pass(everything()) > 0 || present(t) != "true true true true" {
			t.Errorf("set up: %s, %v", present(t), r.Problems())
		}
		if pass(State{}) > 0 || present(t) != "false false false false" || len(readJournalFile(r.journal.file)) > 0 {
			t.Errorf("taken away: %s, %v", present(t), r.Problems())
		}
	})
}

func TestAPassThatFindsAllWellChangesNothing(t *testing.T) {
	onHost(t, func(r *Reconciler, pass func(State) int) {
		for range 3 {
			pass(everything())
		}
		for subject, record := range r.mender.records {
			if record.fault != "" || len(record.mends) > 0 {
				t.Errorf("%s %s", subject, record.fault)
			}
		}
		settled := r.Settled(time.Now())
		if must(t, writeSetting(setting, "0")); !settled || r.Settled(time.Now()) {
			t.Error("only a changed setting calls for a pass")
		}
	})
}

func TestNoSettingStaysWithoutTheChainsThatGuardIt(t *testing.T) {
	onHost(t, func(r *Reconciler, pass func(State) int) {
		refused := everything()
		refused.Chains[0].Rules = [][]expr.Any{{&expr.Verdict{Kind: expr.VerdictJump, Chain: "missing"}}}
		pass(everything())
		pass(refused)
		if pass(refused) != 1 || ReadSetting(setting) != "0" {
			t.Errorf("the setting is %s, with %v", ReadSetting(setting), r.Problems())
		}
		if pass(everything()) > 0 || ReadSetting(setting) != "1" {
			t.Errorf("afterwards: %v", r.Problems())
		}
	})
}

func TestACrashIsUndoneFromEitherCopyOfTheJournal(t *testing.T) {
	for name, lose := range map[string]func(r *Reconciler) error{
		"the table": func(r *Reconciler) error { return r.table.install(nil, nil) },
		"the file":  func(r *Reconciler) error { return os.Remove(r.journal.file) },
	} {
		onHost(t, func(r *Reconciler, pass func(State) int) {
			pass(everything())
			must(t, lose(r))
			if found, err := Recover(r.journal.file); !found || err != nil || present(t) != "true true false false" {
				t.Errorf("without %s: %t, %v, %s", name, found, err, present(t))
			}
			if found, _ := Recover(r.journal.file); found {
				t.Errorf("without %s: something is left", name)
			}
		})
	}
}

func TestAJournalOfAnotherBootOrNamespaceIsNotBelieved(t *testing.T) {
	var file string
	onHost(t, func(r *Reconciler, pass func(State) int) { pass(everything()); file = r.journal.file })
	onHost(t, func(*Reconciler, func(State) int) {
		must(t, writeSetting(setting, "1"))
		if found, err := Recover(file); found || err != nil || ReadSetting(setting) != "1" {
			t.Errorf("got %t, %v", found, err)
		}
	})
}

func FuzzFileJournal(f *testing.F) {
	f.Add("h\nipv4/ip_forward was 0\n../kernel/panic was 1\n/etc/passwd was x\n")
	f.Fuzz(func(t *testing.T, text string) {
		for _, e := range parseJournal(text, "h") {
			if !strings.HasPrefix(filepath.Join(settingsDir, e.name)+"/", settingsDir) {
				t.Errorf("%q is no network setting", e.name)
			}
		}
	})
}
