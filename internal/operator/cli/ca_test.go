package cli

import (
	"os"
	"strings"
	"testing"

	"castor/internal/base/golden"
	"castor/internal/operator/store"
)

// command runs a whole command line, with the secret on standard input.
func command(t *testing.T, line string) outcome {
	t.Helper()
	var out, errOut strings.Builder
	code := Main(t.Context(), strings.Fields(line), Streams{In: strings.NewReader(testSecret), Out: &out, Err: &errOut})
	return outcome{code, out.String(), errOut.String()}
}

func TestAuthorityAdmitsAndRevokes(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, step := range []struct {
		line string
		code int
		want string
	}{
		{"ca show", 1, "castord ca init"},
		{"ca", 2, "name a command"},
		{"ca init --network 10.9.0.1/24", 2, "not an IPv4 network"},
		{"ca init --network 10.9.0.0/24", 0, "castor-ca"},
		{"ca init", 1, "never overwritten"},
		{"init --dir a --name alice --interface mesh0 --request a.req", 0, "ca sign"},
		{"check --dir a", 1, "--certificate"},
		{"init --dir a --name alice --request a/node.key", 1, "left alone"},
		{"ca sign a.req --out castor-ca/ca.key", 1, "left alone"},
		{"ca sign a/node.key", 1, "no castor-request file"},
		{"ca sign a.req --expires 2001-01-01", 2, "has passed"},
		{"ca sign a.req", 0, "10.9.0.1/24"},
		{"init --dir a --certificate alice.cert", 0, "alice is set up"},
		{"check --dir a", 0, "valid"},
		{"init --dir a --name bob", 1, "only the mesh's authority"},
		{"init --dir a --secret-file -", 1, "--change-mesh"},
		{"init --dir b --name alice --interface mesh0 --request b.req", 0, ""},
		{"init --dir b --certificate alice.cert", 1, "not this node's"},
		{"ca sign b.req", 1, "the name alice is given out"},
		{"ca sign b.req --name bob --ipv4 10.9.0.1/24", 1, "the address 10.9.0.1 is given out"},
		{"ca sign b.req --name bob --ipv4 10.8.0.1/24", 1, "not in this mesh's network"},
		{"ca sign --name pi --interface wlan0 --node-dir a", 1, "never overwritten"},
		{"ca sign --name pi --interface wlan0 --node-dir pi", 0, "10.9.0.2/24"},
		{"check --dir pi", 0, "valid"},
		{"ca revoke nobody", 1, "signed nothing"},
		{"ca revoke alice", 0, "revocations.toml"},
		{"ca sign a.req", 1, "revoked for good"},
		{"ca sign b.req", 0, "alice is admitted as 10.9.0.3/24"},
		{"revoke --dir a castor-ca/revocations.toml", 0, "stored"},
		{"revoke --dir a pi/revocations.toml", 0, "stored"}, // an older list
		{"check --dir a", 0, "key is revoked"},
		{"ca init --dir other", 0, ""},
		{"ca sign --dir other --name c --interface wlan0 --node-dir c", 0, ""},
		{"revoke --dir c castor-ca/revocations.toml", 1, "not signed by this mesh's authority"},
	} {
		t.Log(step.line)
		command(t, step.line).expect(t, step.code, step.want)
	}
}

func TestEncryptedAuthorityNeedsItsPassphrase(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.WriteFile("wrong", []byte("another"), 0o600))
	const sign = "ca sign --name pi --interface wlan0 --node-dir pi"
	command(t, "ca init --passphrase-file -").expect(t, 0)
	command(t, "ca show --json").expect(t, 0, `"encrypted": true`)
	command(t, sign).expect(t, 2, "--passphrase-file")
	command(t, sign+" --passphrase-file wrong").expect(t, 1, "passphrase is wrong")
	command(t, sign+" --passphrase-file -").expect(t, 0, "admitted")
}

// Signatures are deterministic, so the files of version 1 can be made again.
func TestAuthorityFilesOfVersion1(t *testing.T) {
	stored := os.DirFS(must2(os.Getwd()) + "/testdata/authority")
	t.Chdir(t.TempDir())
	must(t, os.CopyFS(".", stored))
	command(t, "init --dir alice --name alice --interface wlan0 --request alice.request").expect(t, 0)
	command(t, "ca sign alice.request --advertise 192.168.1.0/24 --expires 2999-12-31 --passphrase-file -").expect(t, 0)
	command(t, "ca revoke alice --passphrase-file -").expect(t, 0)
	var all strings.Builder
	for _, path := range []string{"alice.request", "alice.cert", "castor-ca/record.toml", store.NewLayout("castor-ca").Revocations()} {
		all.Write(must2(os.ReadFile(path)))
	}
	golden.Check(t, "authority.txt", all.String()+command(t, "ca show").out+command(t, "ca show --json").out)
}

func must2[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestInitChangesSubnetsAndKeepsThemOtherwise(t *testing.T) {
	t.Chdir(t.TempDir())
	subnets := func() string { return joinSubnets(must2(store.Load(here)).Certificate.Subnets) }
	castord(t.Context(), "init --name a --interface mesh0 --secret-file - --advertise 192.168.1.1/24").expect(t, 2, "write 192.168.1.0/24")
	castord(t.Context(), "init --name a --interface mesh0 --secret-file - --advertise ::/0 --accept-routes").expect(t, 0)
	castord(t.Context(), "init --advertise 0.0.0.0/0").expect(t, 2, "--secret-file")
	castord(t.Context(), "init --name b --secret-file -").expect(t, 0)
	if subnets() != "::/0" || !strings.Contains(string(must2(os.ReadFile(here.Config))), "accept = true") {
		t.Errorf("a new name lost the subnets (%q) or the routes", subnets())
	}
	if castord(t.Context(), "init --advertise= --secret-file -").expect(t, 0); subnets() != "" {
		t.Errorf("the subnets are still %q", subnets())
	}
}

func TestANodeNamedAfterAnIDIsNotRevokedInItsPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	command(t, "ca init").expect(t, 0)
	command(t, "ca sign --name pi --interface wlan0 --node-dir pi").expect(t, 0)
	id := must2(store.Load(store.NewLayout("pi"))).Certificate.ID.String()
	command(t, "ca sign --interface wlan0 --node-dir decoy --name "+id).expect(t, 0)
	command(t, "ca revoke "+id).expect(t, 0, "pi (id "+id+") is revoked")
}
