package surface

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func TestAnEmptyReleaseFails(t *testing.T) {
	if err := Kept(nil, List{"anything"}); !errors.Is(err, ErrEmpty) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyAdditionsPass(t *testing.T) {
	must := func(list List, err error) List {
		if err != nil {
			t.Fatal(err)
		}
		return list
	}
	listJSON := func(text string) List { return must(JSON(text)) }
	listTOML := func(text string) List { return must(TOML(text)) }
	listFlags := func(text string) List { return Commands(func(...string) string { return text }) }
	const phony = "\n#  Phony target (prerequisite of .PHONY).\n"
	for name, c := range map[string]struct {
		list                    func(string) List
		released, grown, broken string
	}{
		"nested key":  {listJSON, `{"a":[{"b":1}]}`, `{"a":[{"b":2,"c":3}]}`, `{"a":[{"c":1}]}`},
		"type":        {listJSON, `{"a":1}`, `{"a":1.5}`, `{"a":"1"}`},
		"null list":   {listJSON, `{"a":[]}`, `{"a":[1]}`, `{"a":null}`},
		"null key":    {listJSON, `{"a":null}`, `{"a":1}`, `{}`},
		"setting":     {listTOML, "[a]\nb = 1", "[a]\nb = 1\nc = 2", "[a]\nb = 2"},
		"swap":        {listTOML, "a = [{b=1}, {b=2}]", "a = [{b=1}, {b=2}, {b=3}]", "a = [{b=2}, {b=1}]"},
		"short flag":  {listFlags, "  -c, --count n   text", "  -c, --count number   other", "      --count n   text"},
		"flag value":  {listFlags, "      --json   print it", "  -j, --json   print", "      --json style   print it"},
		"label":       {Metrics, `m{role="a"} 1`, "m{role=\"a\"} 2\nn 1", `m{part="a"} 1`},
		"version":     {Metrics, `m{version="1"} 1`, `m{version="2"} 1`, `m 1`},
		"metric type": {Metrics, "# TYPE m gauge", "# TYPE m gauge\nm 1", "# TYPE m counter"},
		"target":      {MakeTargets, "vet:" + phony + "\tgo vet", "vet: lint" + phony, "vet:" + phony},
	} {
		if err := Kept(c.list(c.released), c.list(c.grown)); err != nil {
			t.Errorf("%s: an addition fails: %v", name, err)
		}
		if Kept(c.list(c.released), c.list(c.broken)) == nil {
			t.Errorf("%s: a loss passes", name)
		}
	}
}

func TestCommandsAreFoundAtAnyDepth(t *testing.T) {
	pages := map[string]string{
		"":        "\nAvailable Commands:\n  ca   Run it\n\nExamples:\n  other words",
		"ca":      "\nAvailable Commands:\n  sign   Admit\n\n",
		"ca sign": "Flags:\n      --out file   where",
	}
	got := Commands(func(words ...string) string { return pages[strings.Join(words, " ")] })
	if want := (List{"ca", "ca sign", "ca sign --out VALUE"}); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAListIsEmptyOnlyIfNoDocumentFillsIt(t *testing.T) {
	list, err := JSON(`[{"a":[],"b":[]},{"a":[1],"b":[]}]`)
	if got := list.EmptyLists(); err != nil || !slices.Equal(got, List{"[].b"}) {
		t.Errorf("got %q (error: %v)", got, err)
	}
}
