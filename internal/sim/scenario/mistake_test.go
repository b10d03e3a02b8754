package scenario_test

import (
	"strings"
	"testing"

	"castor/internal/sim/scenario"
)

func TestAValueOutOfRangeNamesItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"nodes = 50\n\n[radio]\nrange = 9\nrate = 54\n": "bad.toml:5: radio.rate is 54: use one of",
		"\r\nattack.tamper = {share = 7}\r\n":           "bad.toml:2: attack.tamper.share is 7",
		"\n\nnodes = 9\ntraffic.group_size = 9\n":       "bad.toml:3: 9 nodes are too few",
		"\nversion = 2\n":                               "bad.toml:2: version is 2",
		"[radio]\nrange = 'far'\n":                      "bad.toml:2: radio.range has the wrong type: write it as in range = ",
	} {
		path := write(t, t.TempDir(), "bad.toml", text)
		s, err := scenario.Load(path)
		if err == nil {
			err = scenario.Locate(path, s.Resolve())
		}
		if !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
