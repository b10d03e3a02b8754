package cli

import (
	"encoding/base64"
	"encoding/hex"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"castor/internal/operator/control/controltest"
)

// secretsOfTheNode returns the secret, and each value of the key's and the certificate's files in base64 and in hex.
func secretsOfTheNode(t *testing.T) []string {
	t.Helper()
	secrets := strings.Fields(testSecret)
	for _, path := range []string{here.Key(), here.Certificate()} {
		text, err := os.ReadFile(path)
		must(t, err)
		for _, field := range regexp.MustCompile(`(?m)^(?:seed|admission_key|authority|certificate) = "(.+)"`).FindAllStringSubmatch(string(text), -1) {
			raw, err := base64.StdEncoding.DecodeString(field[1])
			must(t, err)
			secrets = append(secrets, field[1][:12], hex.EncodeToString(raw[:8]))
		}
	}
	if len(secrets) != len(strings.Fields(testSecret))+2*4 {
		t.Fatalf("found only %q", secrets)
	}
	return secrets
}

func TestReportHasNoSecretWhereverItWasPasted(t *testing.T) {
	status := controltest.Busy()
	status.Reload.Error = "node/castord.toml:3: unknown key " + testSecret
	pretendToRun(t, status)
	castord(t.Context(), "init --secret-file - --name alice --interface mesh0").expect(t, exitOK)
	secrets := secretsOfTheNode(t)
	config, err := os.ReadFile(here.Config)
	must(t, err)
	key, err := os.ReadFile(here.Key())
	must(t, err)
	for _, c := range []struct{ path, content, want string }{
		{here.Config, "# " + testSecret + "\n" + string(config), `name = "mesh0"`},
		{here.Config, "secret = '" + testSecret + "'\n" + string(config), "a mistake in line 1"},
		{here.Config, "log_level = '" + testSecret + "'\n", "a mistake in line 1"},
		{here.Config, "walnut = 1\n", "a mistake in line 1"},
		{here.Config, testSecret + "\n", "a mistake in line 1"},
		{here.Config, string(key), "a mistake in line"},
		{here.Key(), strings.Replace(string(key), "castor-key", testSecret, 1), "does not open"},
	} {
		must(t, os.WriteFile(c.path, []byte(c.content), 0o600))
		report := castord(t.Context(), "doctor --report").expect(t, exitOK, c.want, "== Findings ==", "== Routes ==", "Linux ", `"neighbors": [`, "a mistake in line 3")
		for _, secret := range secrets {
			if strings.Contains(report.out+report.err, secret) {
				t.Errorf("with %q the report has %q", c.content, secret)
			}
		}
	}
}

func TestReportLeavesOutTheLogLinesThatMayQuoteAFile(t *testing.T) {
	const kept = `[ 4.2] castord[7]: level=WARN msg="host mended"`
	log := "[ 1.0] castord[5]: castord: castord.toml:1: unknown key walnut\n" + kept + "\n" + `[ 9.0] castord[7]: level=ERROR msg="reload refused, and the old config stays" error=walnut`
	if got := harmlessLines(log); !slices.Equal(got, []string{kept}) {
		t.Errorf("got %q", got)
	}
}
