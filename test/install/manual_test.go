//go:build install

package install_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"castor/internal/link"
	"castor/internal/operator/cli"
	"castor/internal/operator/config"
)

// manual returns a page's source with plain hyphens, if groff has no complaint.
func manual(t *testing.T, name string) string {
	t.Helper()
	if warnings := run(t, "groff", "-man", "-Tutf8", "-ww", "-z", "packaging/man/"+name); warnings != "" {
		t.Errorf("groff: %s", warnings)
	}
	return strings.ReplaceAll(read(t, checkout, "packaging/man", name), `\-`, "-")
}

func TestManualHasEveryCommandAndFlag(t *testing.T) {
	page := manual(t, "castord.8")
	for _, command := range cli.NewRoot(cli.Streams{}).Commands() {
		_, section, found := strings.Cut(page, "\n.SS "+command.Name()+"\n")
		if !found {
			t.Errorf("packaging/man/castord.8 lacks the command %s", command.Name())
		}
		section, _, _ = strings.Cut(section, "\n.S")
		command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(section, "--"+flag.Name) {
				t.Errorf("packaging/man/castord.8 lacks %s --%s", command.Name(), flag.Name)
			}
		})
	}
}

func TestManualHasEveryKeyAndAValidExample(t *testing.T) {
	page := manual(t, "castord.toml.5")
	keys := regexp.MustCompile(`(?m)^#?(\w+) = `).FindAllStringSubmatch(read(t, checkout, "configs/castord.toml"), -1)
	if len(keys) == 0 {
		t.Error("found no key in the reference config")
	}
	for _, key := range keys {
		if !regexp.MustCompile(`\.TP\n\.BR? ` + key[1] + `\b`).MatchString(page) {
			t.Errorf("packaging/man/castord.toml.5 lacks the key %s", key[1])
		}
	}
	_, example, _ := strings.Cut(page, ".EX\n")
	example, _, _ = strings.Cut(example, ".EE\n")
	_, err := config.Parse("the example", example)
	must(t, err)
}

func TestTroubleshootingExplainsEveryCheckAndStranger(t *testing.T) {
	page := read(t, checkout, "docs/troubleshooting.md")
	sources := run(t, "sh", "-c", "cat internal/operator/doctor/*.go internal/host/wifi/problem.go")
	checks := regexp.MustCompile(`(?:e\.add\(\w+, |Check = )"(\w+)"`).FindAllStringSubmatch(sources, -1)
	if len(checks) == 0 {
		t.Error("found no check in the doctor's source")
	}
	var names []string
	for _, check := range checks {
		names = append(names, check[1])
	}
	// The reasons are read from the source too, so that a new one can't be missed.
	reasons := regexp.MustCompile(`(?m)^\t\w+: +\{\s*"(\w+)",`).FindAllStringSubmatch(read(t, checkout, "internal/link/stranger.go"), -1)
	if len(reasons) <= int(link.Expired) {
		t.Errorf("found only %d of the strangers' reasons in the source", len(reasons))
	}
	for _, reason := range reasons {
		names = append(names, reason[1])
	}
	for _, name := range names {
		if !strings.Contains(page, "\n| `"+name+"` |") {
			t.Errorf("docs/troubleshooting.md lacks a row for %s", name)
		}
	}
}
