package problem

import (
	"os"
	"regexp"
	"strings"
	"testing"
)

func TestTroubleshootingHasARowForEveryCheck(t *testing.T) {
	source, _ := os.ReadFile("problem.go")
	page, _ := os.ReadFile("../../../docs/troubleshooting.md")
	checks := regexp.MustCompile(`Check = "(\w+)"`).FindAllSubmatch(source, -1)
	if len(checks) == 0 {
		t.Fatal("found no check")
	}
	for _, check := range checks {
		if !strings.Contains(string(page), "\n| `"+string(check[1])+"` |") {
			t.Errorf("docs/troubleshooting.md lacks a row for %s", check[1])
		}
	}
}
