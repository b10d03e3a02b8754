package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"castor/internal/sim/protocol/castor"
)

var cases = []scenarioCase{
	{"calm", "a", "a", builtIn, sets{"k=1", "l=2"}, false, 1},
	{"calm", "b", "b", builtIn, nil, false, 3},
	{"busy", "download", "download", ns3, nil, true, 2},
}

// fake is a castorlab that logs its arguments, lets a line of shell change its
// figures or fail, and prints them. Shares are in thousandths. The delivery
// varies far more between seeds than any test changes it, so only pairing shows a change.
const fake = `#!/bin/sh
echo "$GOMAXPROCS $*" >> "$0.log"
scenario=$2
for word; do [ "$last" = --seed ] && seed=$word; last=$word; done
delivery=$((seed %% 5 * 200)) airtime=500 goodput=800 altered=0 duplicates=0 old=
%s
new='"on_time":{"150ms":0.25,"1s":0.5},"airtime":'${airtime}e-3, delivery=${delivery}e-3
[ $scenario = download ] && delivery=null new='"on_time":null,"airtime":0.9,'
[ $old ] && new=
echo '{"scenario":"'$scenario'",'$new'"delivery_of_deliverable":'$delivery',"goodput_kbit_s":'$goodput',"altered":'$altered',"duplicates":'$duplicates'}'
`

type bench struct {
	*testing.T
	options
}

func newBench(t *testing.T, baseline, tree string) *bench {
	b := &bench{t, options{
		baseline: filepath.Join(t.TempDir(), "castorlab"), baselineName: "abc1234",
		tree: filepath.Join(t.TempDir(), "castorlab"), cache: filepath.Join(t.TempDir(), "runs"), runs: 5,
	}}
	b.build(b.baseline, baseline)
	b.build(b.tree, tree)
	return b
}

func (b *bench) build(path, change string) { b.write(path, fmt.Sprintf(fake, change)) }

func (b *bench) write(path, text string) {
	if err := os.WriteFile(path, []byte(text), 0o700); err != nil {
		b.Fatal(err)
	}
}

// try returns the scorecard with single spaces between words.
func (b *bench) try() (string, error) {
	var out strings.Builder
	err := score(b.Context(), b.options, cases, &out, io.Discard)
	b.Log("\n" + out.String())
	var words string
	for line := range strings.Lines(out.String()) {
		words += strings.Join(strings.Fields(line), " ") + "\n"
	}
	return words, err
}

// expect wants each text once in a scorecard that succeeds.
func (b *bench) expect(texts ...string) string {
	b.Helper()
	got, err := b.try()
	if err != nil {
		b.Fatal(err)
	}
	for _, text := range texts {
		if count := strings.Count(got, text); count != 1 {
			b.Errorf("%q is there %d times", text, count)
		}
	}
	return got
}

func (b *bench) expectError(texts ...string) {
	b.Helper()
	_, err := b.try()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			b.Errorf("got %v, want an error with %q", err, text)
		}
	}
}

// calls returns a program's runs since the last look.
func calls(program string) []string {
	log, _ := os.ReadFile(program + ".log")
	os.Remove(program + ".log")
	return slices.Collect(strings.Lines(string(log)))
}

func (b *bench) expectRuns(baseline, tree int) {
	b.Helper()
	if got, want := [2]int{len(calls(b.baseline)), len(calls(b.tree))}, [2]int{baseline, tree}; got != want {
		b.Errorf("the baseline and the tree ran %v times, want %v", got, want)
	}
}

func TestPairedDifferencesAreMarkedInEachFiguresOwnDirection(t *testing.T) {
	newBench(t, "", `case $scenario in
		a) delivery=$((delivery + 10 + seed % 5)) airtime=600;;
		b) delivery=$((delivery + seed % 5 * 10 - 20)) airtime=450;;
		download) goodput=700;;
	esac`).expect(
		"This tree against abc1234, on seeds 101 to 105",
		"\na 40.0 41.2▲ 25.0 25.0 50.0 50.0 500 600▼\n",
		"\nb 40.0 40.0 25.0 25.0 50.0 50.0 500 450▲\n",
		"\n(pooled) 40.0 40.6 25.0 25.0 50.0 50.0 500 525▼\n",
		"\ndownload 900 900 800 700▼\n",
		"▲ calm/a delivery % +1.20 +1.00 to +1.40\n", // 2.776 standard errors of 0.0707
		"\ncalm/(pooled) delivery % +0.60 -0.48 to +1.68\n",
		"Cases: 2 better and 2 worse, of 5 figures that differ; chance alone would give 0.1 of each. 5 are identical.",
		"Groups: 0 better and 2 worse, of 3",
	)
}

func TestPoolingSeesWhatNoSingleCaseDoes(t *testing.T) {
	newBench(t, "", `noise=$((seed % 5 * 20 - 40)); [ $scenario = a ] && noise=$((-noise)); delivery=$((delivery + 10 + noise))`).
		expect("Cases: 0 better and 0 worse", "▲ calm/(pooled) delivery % +1.00")
}

func TestOnlyThisTreeRunsWithoutTheMechanism(t *testing.T) {
	b := newBench(t, "", "")
	b.without, b.seed, b.runs, b.only = "races", "7", 2, "calm/a|busy"
	b.expect("This tree without races against abc1234, on seeds 7 to 8")
	for program, flag := range map[string]string{b.baseline: "", b.tree: " --without races"} {
		want := []string{
			"1 sim a --set k=1 --set l=2" + flag + " --seed 7 --json\n", "1 sim a --set k=1 --set l=2" + flag + " --seed 8 --json\n",
			"1 sim download --engine ns3" + flag + " --seed 7 --json\n", "1 sim download --engine ns3" + flag + " --seed 8 --json\n",
		}
		if got := slices.Sorted(slices.Values(calls(program))); !slices.Equal(got, want) {
			t.Errorf("ran %q, want %q", got, want)
		}
	}
}

func TestTheLongestRunsGoFirst(t *testing.T) {
	b := newBench(t, "", "")
	p, err := openProgram("", b.tree)
	r := runner{cache: cache(b.cache), workers: 1}
	for _, c := range cases {
		r.add(p, c, 1)
	}
	var shares []float64
	if err != nil || r.run(t.Context(), func(done float64) { shares = append(shares, 6*done) }) != nil {
		t.Fatal("the runs failed", err)
	}
	if want := []float64{3, 5, 6}; !slices.Equal(shares, want) {
		t.Errorf("seconds done: %v, want %v", shares, want)
	}
}

func TestNothingIsRunTwice(t *testing.T) {
	b := newBench(t, "", "")
	first := b.expect("Cases: 0 better and 0 worse, of 0 figures that differ")
	b.expectRuns(0, 15) // the programs are identical
	b.expect(first)
	b.expectRuns(0, 0)

	b.build(b.tree, "airtime=400")
	b.expect("Cases: 2 better")
	b.expectRuns(0, 15)

	b.runs++
	b.expect()
	b.expectRuns(3, 3)

	b.write(b.tree+"-ns3", "another engine")
	b.expect()
	b.expectRuns(0, 6)
}

func TestADamagedEntryOfTheCacheIsRunAgain(t *testing.T) {
	b := newBench(t, "", "")
	first := b.expect()
	b.expectRuns(0, 15)
	entries, _ := filepath.Glob(filepath.Join(b.cache, "*"))
	b.write(entries[0], `{"scenario":"a","deliv`)
	b.expect(first)
	b.expectRuns(0, 1)
}

func TestAScorecardThatWasCutShortResumes(t *testing.T) {
	const failOnce = `[ $scenario = a ] && [ -e "$0.fail" ] && exit 1`
	b := newBench(t, failOnce, failOnce)
	b.write(b.tree+".fail", "")
	b.expectError("sim a")
	finished, _ := filepath.Glob(filepath.Join(b.cache, "*"))
	calls(b.tree)
	os.Remove(b.tree + ".fail")
	b.expect()
	if again := len(calls(b.tree)); again != 15-len(finished) {
		t.Errorf("%d runs had finished, and %d of 15 were run again", len(finished), again)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	b.seed = "9"
	if err := score(ctx, b.options, cases, io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), "SEED=9 to resume") {
		t.Errorf("an interruption gives %v", err)
	}
}

func TestWhatAnOldBaselineLacksIsADashAndSaidOnce(t *testing.T) {
	newBench(t, `old=1; [ $scenario = a ] || exit 2`, `[ $scenario = b ] && delivery=1000`).expect(
		"\na 40.0 40.0 - 25.0 - 50.0 - 500\n",
		"\nb - 100.0 - 25.0 - 50.0 - 500\n",
		"\n(pooled) 40.0 40.0\n",
		"too old to run: calm/b, busy/download.",
		"does not measure: in 150 ms %, in 1 s %, airtime ms/s.",
	)
}

func TestAFailedRunIsAnErrorThatNamesItsCommand(t *testing.T) {
	const when = `[ $scenario$seed = b103 ] && `
	for name, c := range map[string]struct{ baseline, tree, want string }{
		"the baseline fails":   {baseline: `{ echo out of luck >&2; exit 1; }`, want: "out of luck"},
		"the baseline crashes": {baseline: `{ printf 'panic: oops\n\ngoroutine 1 [running]:\n' >&2; exit 2; }`, want: "panic: oops"},
		"this tree refuses":    {tree: `{ echo no such key >&2; exit 2; }`, want: "no such key"},
		"both, being the same": {baseline: `exit 2`, tree: `exit 2`, want: "exit status 2"},
		"no JSON":              {tree: `exit 0`, want: "not the JSON of one run"},
		"other JSON":           {tree: `{ echo {}; exit; }`, want: "not the JSON of one run"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, when+c.baseline+"\n:", when+c.tree+"\n:")
			program := b.tree
			if c.tree == "" {
				program = b.baseline
			}
			b.expectError(program+" sim b --seed 103 --json", c.want)
		})
	}
}

func TestAlteredAndDuplicatePacketsAreCalledOut(t *testing.T) {
	b := newBench(t, `[ $scenario$seed = a102 ] && altered=3`, "")
	b.expect("CORRUPT", "in calm/a, the baseline delivered 3 packets altered and 0 twice")
	b.build(b.tree, `[ $scenario$seed = b104 ] && duplicates=1`)
	if got, err := b.try(); err == nil || !strings.Contains(got, "this tree delivered 0 packets altered and 1 twice: "+b.tree+" sim b --seed 104") {
		t.Errorf("this tree's duplicate is not called out, or is no error: %v", err)
	}
}

func TestFreshSeedsAreNewEachTimeAndCanBeRepeated(t *testing.T) {
	b := newBench(t, "", "")
	b.seed, b.only = "fresh", "calm/b"
	first, second := b.expect(), b.expect()
	var seed uint64
	if _, err := fmt.Sscanf(first, "This tree against abc1234, on seeds %d", &seed); err != nil || seed < 1e6 || first == second {
		t.Fatalf("the first seed is %d (%v), or was drawn twice", seed, err)
	}
	b.expectRuns(0, 10)
	b.seed = fmt.Sprint(seed)
	b.expect(first)
	b.expectRuns(0, 0)
}

func TestMistakesAreExplainedBeforeAnythingRuns(t *testing.T) {
	for want, mistake := range map[string]func(*options){
		"use 2 or more":            func(o *options) { o.runs = 1 },
		"or SEED=fresh":            func(o *options) { o.seed = "-1" },
		"is no regular expression": func(o *options) { o.only = "(" },
		"they are calm/a, calm/b":  func(o *options) { o.only = "storm" },
		"rests, ":                  func(o *options) { o.without = "rest" },
		"`make scorecard` builds":  func(o *options) { o.baseline += "-missing" },
		"give -baseline and -tree": func(o *options) { o.baseline = "" },
	} {
		b := newBench(t, "", "")
		mistake(&b.options)
		b.expectError(want)
		b.expectRuns(0, 0)
	}
}

func TestEveryMechanismIsListed(t *testing.T) {
	var out strings.Builder
	if err := listMechanisms(&out); err != nil || strings.Count(out.String(), "\n") != len(castor.Mechanisms()) {
		t.Error(err, out.String())
	}
}
