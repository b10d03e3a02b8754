package hostapd

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestConfigHasTheStandardsKeyAndNoPassphrase(t *testing.T) {
	file, err := AccessPoint{Interface: "wlan1", Name: "IEEE", Passphrase: "password", Channel: 36}.Config()
	if err != nil || strings.Contains(string(file), "password") {
		t.Fatalf("%v:\n%s", err, file)
	}
	// The key is a test vector of IEEE 802.11's annex J.
	for _, line := range []string{
		"wpa_psk=f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e", "ssid2=49454545", "interface=wlan1", "hw_mode=a", "channel=36",
	} {
		if !strings.Contains(string(file), "\n"+line+"\n") {
			t.Errorf("%s is missing from:\n%s", line, file)
		}
	}
}

func TestANameAddsNoLine(t *testing.T) {
	file, err := AccessPoint{Interface: "wlan1", Name: "x\nwpa=0", Passphrase: "password", Channel: 1}.Config()
	if err != nil || strings.Contains(string(file), "\nwpa=0") {
		t.Errorf("%v:\n%s", err, file)
	}
}

func TestChannelBesideDoesNotOverlap(t *testing.T) {
	for mesh := 1; mesh <= 14; mesh++ {
		if got := ChannelBeside(mesh); max(got-mesh, mesh-got) < 5 || ValidateChannel(got) != nil {
			t.Errorf("beside %d is %d", mesh, got)
		}
	}
}

func TestWroteKnowsOnlyItsOwnFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "wlan1.conf")
	if ours, err := Wrote(path); ours || err != nil {
		t.Errorf("of no file: %v, %v", ours, err)
	}
	own, _ := AccessPoint{Name: "camp", Passphrase: "password"}.Config()
	for text, want := range map[string]bool{string(own): true, "interface=wlan1\n": false} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if ours, err := Wrote(path); ours != want || (err == nil) != want {
			t.Errorf("of %q: %v, %v", text, ours, err)
		}
	}
}
