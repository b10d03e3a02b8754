package config

import (
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"castor/internal/base/golden"
	"castor/internal/host/wifi"
	"castor/internal/link"
)

const (
	reference = "../../../configs/castord.toml"
	wlan0     = "[[interface]]\nname = \"wlan0\"\n"
)

var everything = Config{
	Leaf:     true,
	PlainTUN: true,
	LogLevel: slog.LevelWarn,
	Metrics:  netip.MustParseAddrPort("[::1]:9477"),
	Routes:   Routes{Accept: true, From: []string{"router", "tower"}},
	Gateway:  Gateway{Manual: true, Masquerade: MasqueradeInternet, UplinkCheck: []netip.AddrPort{netip.MustParseAddrPort("[2001:db8::1]:443")}},
	DNS:      DNS{true, 53},
	Interfaces: []Interface{
		{Name: "wlan0", Radio: wifi.Settings{Mode: wifi.ModeIBSS, SSID: `café "7" \ 🦫`, Channel: 36, BSSID: wifi.BSSID{2, 0xca, 0x57, 0, 0, 1}, TakeOver: true}},
		{Name: "eth0.7"},
	},
}

func TestReferenceShowsTheDefaults(t *testing.T) {
	got, err := Load(reference)
	want := Config{Interfaces: []Interface{{Name: "wlan0", Radio: wifi.Settings{Mode: wifi.ModeAuto, Width: wifi.WidthAuto}}}}
	want.Routes.Declined = true // it states the default of accept
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestReferenceAndManualHaveEveryKey(t *testing.T) {
	text, referenceErr := os.ReadFile(reference)
	manual, manualErr := os.ReadFile("../../../docs/configuration.md")
	if referenceErr != nil || manualErr != nil {
		t.Fatal(referenceErr, manualErr)
	}
	root, err := parseDocument(reference, regexp.MustCompile(`(?m)^#([\w[])`).ReplaceAllString(string(text), "$1"))
	if err == nil {
		_, err = read(root)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, table := range root.doc.tables {
		for _, key := range table.known {
			if _, shown := table.values[key]; !shown {
				t.Errorf("%s lacks %s", reference, key)
			}
			if !regexp.MustCompile("`\\[*" + key + "]*`").Match(manual) {
				t.Errorf("the manual lacks %s", key)
			}
		}
	}
}

func TestFileOfVersion1(t *testing.T) {
	golden.Check(t, "v1.toml", string(everything.Render()))
	if got, err := Load("testdata/v1.toml"); err != nil || !reflect.DeepEqual(got, everything) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAnInterfaceHasAStatedCostOrIsABackup(t *testing.T) {
	const start = "[[interface]]\nname = \"eth0\"\n"
	for lines, want := range map[string]time.Duration{"": 0, "cost = 2500": 2500 * time.Microsecond, "backup = true": link.Backup, "backup = false\ncost = 50": leastCost} {
		got, err := Parse("castord.toml", start+lines)
		if err != nil || got.Interfaces[0].LinkCost() != want {
			t.Fatalf("%q gives %+v, %v", lines, got, err)
		}
		if again, err := Parse("castord.toml", string(got.Render())); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%q is written as %s", lines, got.Render())
		}
	}
	for lines, want := range map[string]string{
		"cost = 10":                  "castord.toml:3: cost 10 is not from 50 to 100000: write the microseconds",
		"cost = 9223372036854775807": "is not from 50 to 100000",
		"backup = true\ncost = 100":  "castord.toml:4: cost has no effect on a backup: remove one",
		`cost = "high"`:              "castord.toml:3: cost",
	} {
		if _, err := Parse("castord.toml", start+lines); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", lines, err, want)
		}
	}
}

func TestMistakesNameTheLineAndTheFix(t *testing.T) {
	var tooMany, report strings.Builder
	for i := range MaxInterfaces + 1 {
		fmt.Fprintf(&tooMany, "[[interface]]\nname = \"eth%d\"\n", i)
	}
	for _, text := range []string{
		"",
		"leef = true\n" + wlan0,
		"LogLevel = \"info\"\n" + wlan0,
		"name = \"alice\"\n" + wlan0,
		"colour = 1\n" + wlan0,
		"channel = 6\n" + wlan0,
		wlan0 + "leaf = true",
		"leaf = \"yes\"\n" + wlan0,
		"leaf = True\n" + wlan0,
		"leaf = true\nleaf = false\n" + wlan0,
		"leaf: true\n",
		"; comment\n",
		"log_level = debug\n",
		"log_level = “debug”\n",
		"log_level\u00a0= \"debug\"\n",
		"log_level = \"loud\"\n" + wlan0,
		"version = 2\nfrom_the_future = 1\n",
		"interface = \"wlan0\"\n",
		"[interface]\nname = \"wlan0\"\n",
		"[[interfaces]]\nname = \"wlan0\"\n",
		"[[interface\n",
		"[[interface]]\nmode = \"ibss\"\n",
		"[[interface]]\nname = [\"wlan0\", \"eth0\"]\n",
		"[[interface]]\nname = \"castor0\"\n",
		"[[interface]]\nname = \"wlan0, eth0\"\n",
		wlan0 + wlan0,
		tooMany.String(),
		wlan0 + "[[interface]]\nname = \"wlan1\"\nchannel = 15\nmode = \"adhoc\"\nssid = 7\n",
		wlan0 + "channel = \"6\"",
		wlan0 + "channel = 4294967302",
		wlan0 + "ssid = \"a\\u001b[2J\"",
		wlan0 + "bssid = \"ff:ff:ff:ff:ff:ff\"",
		wlan0 + "mode = \"none\"\nchannel = 6",
		wlan0 + "[metrics]\nlisten = \":9477\"",
		wlan0 + "[routes]\nfrom = \"router\"",
		wlan0 + "[routes]\nfrom = [\"Router\"]",
		wlan0 + "[gateway]\nmasquerade = \"yes\"\nuplink_check = [\"example.org\"]",
		"metrics = true\n" + wlan0,
	} {
		_, err := Parse("castord.toml", text)
		if err == nil {
			t.Errorf("accepted:\n%s", text)
		}
		fmt.Fprintf(&report, "%.100q\n%v\n\n", text, err)
	}
	golden.Check(t, "mistakes.txt", report.String())
}

func TestTheWrongFileDoesNotFillTheScreen(t *testing.T) {
	var text strings.Builder
	for i := range 100 {
		fmt.Fprintf(&text, "key%d = 1\n", i)
	}
	_, err := Parse("other.toml", text.String())
	if err == nil || strings.Count(err.Error(), "\n") != maxMistakes || !strings.HasSuffix(err.Error(), "and 90 more mistakes") {
		t.Errorf("got %v", err)
	}
}

func TestTenTimesTooManyEntriesAreRefused(t *testing.T) {
	var interfaces strings.Builder
	for i := range 10 * MaxInterfaces {
		fmt.Fprintf(&interfaces, "[[interface]]\nname = \"eth%d\"\n", i)
	}
	for text, limit := range map[string]int{
		interfaces.String(): MaxInterfaces,
		wlan0 + "[routes]\nfrom = [" + strings.Repeat("'a',", 10*maxListLength) + "]": maxListLength,
	} {
		if _, err := Parse("castord.toml", text); err == nil || !strings.Contains(err.Error(), fmt.Sprint(" ", limit)) {
			t.Errorf("got %v, want the limit of %d", err, limit)
		}
	}
}
