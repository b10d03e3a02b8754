// Package files_test fuzzes the readers of all that comes from a disk.
package files_test

import (
	"bytes"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"castor/internal/operator/authority"
	"castor/internal/operator/config"
	"castor/internal/operator/store"
	"castor/internal/operator/textfile"
	"castor/internal/sim/scenario"
	"castor/internal/sim/topology"
	"castor/internal/trust/identity"
)

var (
	signer  = identity.NewAuthority(identity.Seed{1}, [32]byte{2})
	key     = identity.NewKey(identity.Seed{3})
	claims  = identity.Claims{Name: "pi", Subnets: []netip.Prefix{netip.MustParsePrefix("192.168.1.0/24"), netip.MustParsePrefix("::/0")}, Expires: 9, Offline: true}
	genuine = must(signer.Enroll(key, claims)).Certificate.Bytes()
)

// readers each have samples, as patterns under internal/, and as literal seeds.
var readers = []struct {
	samples string
	seeds   []string
	check   func(t *testing.T, content []byte)
}{
	{"", []string{"\xff\xfea\x00\r\x00\n\x00", "a \r\r\nb\x1a", "cre\u0300me\u00a0"}, checkText},
	{"operator/config/testdata/*.toml", []string{
		"interface = [{name = 'a', ssid = \"\\u00a0\\U000e0001\"}]\nmetrics.listen = '[fe80::1%eth0]:1'",
		"[[interface]]\nname = 'a'\n[metrics]\nlisten = \"[fe80::1%\\u0001]:1\"",
	}, checkConfig},
	{"", []string{string(genuine), string(genuine[1+len(identity.PublicKey{}) : len(genuine)-len(identity.Signature{})])}, checkCertificate},
	{"operator/store/testdata/v1/*", nil, checkNodeFiles},
	{"operator/cli/testdata/authority/castor-ca/*", nil, checkAuthority},
	{"sim/scenario/testdata/*.toml", []string{"[topology]\nchains = ['a b c']\n[traffic]\npairs = [['a', 'c']]\n"}, checkScenario},
	{"sim/topology/testdata/*.json", nil, checkTopology},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func FuzzFile(f *testing.F) {
	for i, reader := range readers {
		seeds := reader.seeds
		if reader.samples != "" {
			paths := must(filepath.Glob("../../internal/" + reader.samples))
			if len(paths) == 0 {
				f.Fatalf("there is no %s", reader.samples)
			}
			for _, path := range paths {
				seeds = append(seeds, string(must(os.ReadFile(path))))
			}
		}
		for _, seed := range seeds {
			f.Add(uint8(i), []byte(seed))
		}
	}
	f.Fuzz(func(t *testing.T, reader uint8, content []byte) { readers[int(reader)%len(readers)].check(t, content) })
}

func checkText(t *testing.T, content []byte) {
	text, err := textfile.Decode(content)
	if err != nil {
		return
	}
	if strings.ContainsAny(text, "\r\x00") || strings.Contains(text, " \n") {
		t.Errorf("got %q", text)
	}
	if secret, err := textfile.Secret(text); err == nil {
		if again, err := textfile.Secret(secret); again != secret {
			t.Errorf("the secret %+q is then read as %+q, %v", secret, again, err)
		}
	}
}

func checkConfig(t *testing.T, content []byte) {
	first, err := config.Parse("first", string(content))
	if err != nil {
		mustName(t, err, "first")
	} else if second, err := config.Parse("second", string(first.Render())); err != nil || !reflect.DeepEqual(first, second) {
		t.Errorf("%+v became %+v, %v", first, second, err)
	}
}

// checkCertificate also signs its input as the fields of one, to get past the signature.
func checkCertificate(t *testing.T, content []byte) {
	if _, err := signer.Mesh.Verify(content); err == nil && !bytes.Equal(content, genuine) {
		t.Fatal("a forgery was accepted")
	}
	body := slices.Concat(genuine[:1+len(identity.PublicKey{})], content)
	signature := signer.Key.Sign(identity.ForCertificate, body)
	if c, err := signer.Mesh.Verify(slices.Concat(body, signature[:])); err == nil {
		if again, err := signer.Issue(c.Claims); err != nil || !reflect.DeepEqual(again.Claims, c.Claims) {
			t.Errorf("the claims %v can't be issued again: %v", c.Claims, err)
		}
	}
	signature = key.Sign(identity.ForRequest, body)
	if wishes, err := identity.ParseRequest(slices.Concat(body, signature[:])); err == nil {
		if _, err := signer.Enroll(key, wishes); err != nil {
			t.Errorf("the request for %v can't be granted: %v", wishes, err)
		}
	}
}

func write(t *testing.T, path string, content []byte) {
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}

func mustName(t *testing.T, err error, path string) {
	t.Helper()
	if err != nil && !strings.Contains(err.Error(), path) {
		t.Errorf("the error does not name %s: %v", path, err)
	}
}

func checkNodeFiles(t *testing.T, content []byte) {
	layout := store.NewLayout(t.TempDir())
	write(t, layout.Key(), content)
	_, err := store.LoadKey(layout)
	mustName(t, err, layout.Key())
	_, err = store.ReadCertificate(layout.Key(), key)
	mustName(t, err, layout.Key())
	_, err = store.ReadRequest(layout.Key())
	mustName(t, err, layout.Key())
	_, err = store.ReadRevocations(layout.Key())
	mustName(t, err, layout.Key())
	write(t, layout.Pins(), content)
	_, err = store.LoadPins(layout, identity.NewAuthority(identity.Seed{0xa0}, [32]byte{}).Mesh)
	mustName(t, err, layout.Pins())
	write(t, layout.Stamp(), content)
	_, err = store.LoadStamp(layout)
	mustName(t, err, layout.Stamp())
}

// checkAuthority puts the input in place of the file whose format it names.
func checkAuthority(t *testing.T, content []byte) {
	dir, name := t.TempDir(), "ca.key"
	if err := os.CopyFS(dir, os.DirFS("../../internal/operator/cli/testdata/authority/castor-ca")); err != nil {
		t.Fatal(err)
	}
	for _, other := range []string{"record", "revocations"} {
		if bytes.Contains(content, []byte("-"+other)) {
			name = other + ".toml"
		}
	}
	write(t, filepath.Join(dir, name), content)
	folder, err := authority.Open(dir)
	if err == nil {
		defer folder.Close()
		if !folder.Encrypted() { // else it takes a third of a second
			_, err = folder.Unlock("")
		}
	}
	mustName(t, err, dir)
}

func checkScenario(t *testing.T, content []byte) {
	s, again := scenario.Default(), scenario.Default()
	// A topology's file is left out, as the fuzzer would name any on this machine.
	if s.Apply(string(content)) != nil || s.Topology.File != "" || s.Resolve() != nil {
		return
	}
	text, err := s.TOML()
	if err == nil {
		err = again.Apply(string(text))
	}
	if err != nil || again.Resolve() != nil {
		t.Errorf("a valid scenario is shown as an invalid one: %v\n%s", err, text)
	}
}

func checkTopology(t *testing.T, content []byte) {
	if graph, err := topology.FromJSON(content); err == nil {
		if names := slices.Compact(slices.Sorted(slices.Values(graph.Names))); len(names) != len(graph.Names) {
			t.Errorf("two of the nodes %q have one name", graph.Names)
		}
	}
}
