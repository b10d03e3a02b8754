package cli

import (
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"castor/internal/operator/config"
)

func storedConfig(t *testing.T) config.Config {
	t.Helper()
	settings, err := config.Load(here.Config)
	must(t, err)
	return settings
}

func TestInitServesClientsUntilToldNotTo(t *testing.T) {
	setUpAlice(t)
	castord(t.Context(), "init --clients lan0 --clients lan1").expect(t, exitOK, "clients     lan0, lan1", "there is no interface lan1 now", "now accepts any member's", `"from"`)
	castord(t.Context(), "init --channel 11").expect(t, exitOK)
	if got := storedConfig(t); !slices.Equal(got.Clients, []config.Clients{{Name: "lan0"}, {Name: "lan1"}}) || !got.Routes.Accept {
		t.Errorf("got %+v", got)
	}
	castord(t.Context(), "init --accept-routes=false").expect(t, exitOK)
	castord(t.Context(), "init --clients lan1").expect(t, exitOK)
	if storedConfig(t).Routes.Accept {
		t.Error("the operator's refusal of routes was overruled")
	}
	castord(t.Context(), "init --clients=").expect(t, exitOK)
	if got := storedConfig(t).Clients; got != nil {
		t.Errorf("still serves %v", got)
	}
}

func TestInitKeepsAStatedRefusalOfRoutes(t *testing.T) {
	for how, refuse := range map[string]func(*testing.T){
		"by the flag": func(t *testing.T) { castord(t.Context(), "init --accept-routes=false").expect(t, exitOK) },
		"in the file": func(t *testing.T) {
			must(t, os.WriteFile(here.Config, append(storedConfig(t).Render(), "[routes]\naccept = false\n"...), 0o600))
		},
	} {
		t.Run(how, func(t *testing.T) {
			setUpAlice(t)
			refuse(t)
			castord(t.Context(), "init --channel 11").expect(t, exitOK)
			castord(t.Context(), "init --clients lan0").expect(t, exitOK, "says accept = false")
			if storedConfig(t).Routes.Accept {
				t.Error("it was overruled")
			}
		})
	}
}

func TestInitSetsUpAnAccessPointAndEndsIt(t *testing.T) {
	setUpAlice(t)
	must(t, os.WriteFile("wifi", []byte("tent pegs and tea\r\n"), 0o600))
	castord(t.Context(), "init --channel 6 --clients ap0 --ap-name camp --ap-passphrase-file wifi").expect(t, exitOK, "on channel 11", "hostapd node/hostapd-ap0.conf")
	castord(t.Context(), "init --clients ap0 --clients lan0").expect(t, exitOK)
	info, err := os.Stat("node/hostapd-ap0.conf")
	must(t, err)
	if got := storedConfig(t).Clients; info.Mode() != 0o600 || !slices.Equal(got, []config.Clients{{Name: "ap0", Isolated: true}, {Name: "lan0"}}) {
		t.Errorf("the file has mode %v, and the config %v", info.Mode(), got)
	}
	castord(t.Context(), "init --clients lan0").expect(t, exitOK)
	if file, left := storedFiles(t)["hostapd-ap0.conf"]; left {
		t.Errorf("left:\n%s", file)
	}
}

func TestABadAccessPointChangesNothing(t *testing.T) {
	setUpAlice(t)
	for name, text := range map[string]string{"wifi": "tent pegs and tea", "short": "tent", "secret": testSecret, "node/hostapd-own0.conf": "wpa=2\n"} {
		must(t, os.WriteFile(name, []byte(text), 0o600))
	}
	before := storedFiles(t)
	const valid = "init --ap-name camp --ap-passphrase-file wifi "
	for _, c := range []struct {
		line string
		code int
		want string
	}{
		{"init --clients ap0 --ap-name camp", exitUsage, "both --ap-name and --ap-passphrase-file"},
		{"init --clients ap0 --clients ap0", exitUsage, "named twice"},
		{valid, exitUsage, "needs one Wi-Fi interface in --clients"},
		{valid + "--clients mesh0", exitUsage, "a second radio"},
		{valid + "--clients ap0 --ap-channel 52", exitUsage, "choose 1 to 13"},
		{valid + "--clients ap0 --ap-name " + strings.Repeat("x", 33), exitUsage, "1 to 32 bytes"},
		{valid + "--clients ap0 --request r", exitUsage, "needs the certificate"},
		{valid + "--clients ap0 --ap-passphrase-file short", exitFailure, "8 to 63"},
		{valid + "--clients ap0 --ap-passphrase-file nowhere", exitFailure, "nowhere"},
		{valid + "--clients ap0 --ap-passphrase-file secret --secret-file -", exitFailure, "the mesh's own secret"},
		{valid + "--clients own0", exitFailure, "not written by castord"},
	} {
		castord(t.Context(), c.line).expect(t, c.code, c.want)
	}
	if after := storedFiles(t); !maps.Equal(before, after) {
		t.Errorf("%v became %v", before, after)
	}
}

func TestAnAuthorityGrantsTheServingOfHosts(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, step := range []struct {
		line string
		code int
		want string
	}{
		{"ca init --network 10.9.0.0/24", 0, ""},
		{"init --dir a --name alice --interface mesh0 --clients lan0 --request a.req", 0, ""},
		{"ca sign a.req", 0, "sign again with --clients"},
		{"init --dir a --certificate alice.cert", 1, "does not allow serving hosts"},
		{"ca sign a.req --clients", 0, ""},
		{"init --dir a --certificate alice.cert", 0, "clients     lan0"},
		{"ca show", 0, "clients"},
		{"ca sign --name pi --interface wlan0 --node-dir pi --ipv4 10.9.0.200/24", 1, "which is for plain hosts"},
		{"ca sign --name pi --interface wlan0 --node-dir pi", 0, ""},
		{"init --dir pi --clients lan0", 1, "ca sign --clients"},
	} {
		command(t, step.line).expect(t, step.code, step.want)
	}
}
