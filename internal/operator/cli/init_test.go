package cli

import (
	"encoding/base64"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"castor/internal/base/golden"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
)

const initAlice = "init --name alice --interface mesh0 --secret-file -"

func setUpAlice(t *testing.T) identity.Credentials {
	t.Helper()
	t.Chdir(t.TempDir())
	castord(t.Context(), initAlice).expect(t, exitOK, "alice is set up", "castord run --dir node")
	return storedCredentials(t)
}

func storedCredentials(t *testing.T) identity.Credentials {
	t.Helper()
	credentials, err := store.Load(here)
	must(t, err)
	return credentials
}

func storedFiles(t *testing.T) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(here.Dir)
	must(t, err)
	files := make(map[string]string)
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(here.Dir, entry.Name()))
		must(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

func TestInitStoresNeitherTheSecretNorTheAuthority(t *testing.T) {
	credentials, authority := setUpAlice(t), identity.AuthorityFromSecret("", testSecret)
	if credentials.Mesh != authority.Mesh {
		t.Error("the node is in another mesh than its secret's")
	}
	castord(t.Context(), "check").expect(t, exitOK, "are valid", "there is no interface mesh0 now")
	seed, files := authority.Key.Seed(), storedFiles(t)
	for name, content := range files {
		if strings.Contains(content, "walnut") || strings.Contains(content, base64.StdEncoding.EncodeToString(seed[:30])) {
			t.Errorf("%s:\n%s", name, content)
		}
	}
	if len(files) != 3 {
		t.Errorf("files: %v", files)
	}
	golden.Check(t, "castord.toml", files["castord.toml"])
}

func TestInitAgainChangesNothingUnasked(t *testing.T) {
	setUpAlice(t)
	must(t, os.WriteFile(here.Config, []byte("# mine\n"+storedFiles(t)["castord.toml"]), 0o600))
	before := storedFiles(t)
	castord(t.Context(), "init").expect(t, exitOK)
	castordReading(t.Context(), "\ufeffwalnut ferry oblong sticker cafe\u0301 \r\n", initAlice).expect(t, exitOK)
	castordReading(t.Context(), testSecret+"s", initAlice+" --channel 1").expect(t, exitFailure, "--change-mesh")
	castordReading(t.Context(), "\n", initAlice).expect(t, exitFailure, "the secret is empty")
	castord(t.Context(), "init --secret-file nowhere").expect(t, exitFailure, "nowhere")
	castord(t.Context(), "init --name bob").expect(t, exitUsage, "needs --secret-file")
	if after := storedFiles(t); !maps.Equal(before, after) {
		t.Errorf("%v became %v", before, after)
	}
}

func TestInitAgainKeepsTheKey(t *testing.T) {
	first := setUpAlice(t)
	castord(t.Context(), "init --name bob --ipv4 10.9.0.5/24 --secret-file -").expect(t, exitOK)
	must(t, os.WriteFile("weak", []byte("hunter2"), 0o600))
	must(t, os.Chmod("weak", 0o644))
	castord(t.Context(), "init --change-mesh --secret-file weak").expect(t, exitOK, "easy to guess", "chmod 600 weak")
	got := storedCredentials(t)
	if got.Key.Seed() != first.Key.Seed() || got.Mesh == first.Mesh || got.Certificate.Name != "bob" || got.Certificate.IPv4.String() != "10.9.0.5/24" {
		t.Errorf("got %+v", got.Certificate)
	}
}

func TestInitMendsACertificateButLeavesAKeyAlone(t *testing.T) {
	first := setUpAlice(t)
	must(t, os.WriteFile(here.Certificate(), make([]byte, 300), 0o600))
	castord(t.Context(), "check").expect(t, exitFailure, "node.cert", "castord init")
	castord(t.Context(), initAlice).expect(t, exitOK, "node.cert is damaged", first.Certificate.IPv6.String())

	must(t, os.WriteFile(here.Key(), []byte("half a key"), 0o600))
	castord(t.Context(), initAlice).expect(t, exitFailure, "move it away")
	if got := storedFiles(t)["node.key"]; got != "half a key" {
		t.Errorf("the key is now %q", got)
	}
}

func TestInitKeepsWhatWasWrittenByHand(t *testing.T) {
	setUpAlice(t)
	const mine = "leaf = true # on battery\n[[interface]]\nname = 'mesh0'\nchannel = 11\n"
	must(t, os.WriteFile(here.Config, []byte(mine), 0o600))
	castord(t.Context(), "init --interface mesh1 --interface mesh0 --ssid camp").expect(t, exitOK, "castord.toml.old")
	got, err := config.Load(here.Config)
	must(t, err)
	if kept := got.Interfaces[1].Radio; !got.Leaf || kept.Channel != 11 || kept.SSID != "camp" || storedFiles(t)["castord.toml.old"] != mine {
		t.Errorf("got %+v", got)
	}

	must(t, os.WriteFile(here.Config, []byte("leef = true\n"), 0o600))
	castord(t.Context(), "check").expect(t, exitFailure, "castord.toml:1")
	castord(t.Context(), initAlice).expect(t, exitFailure, "castord.toml:1", "Correct that file")
}
