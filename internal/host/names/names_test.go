package names

import (
	"context"
	"log/slog"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"castor/internal/resolve"
)

var zone = Zone{
	Networks: []netip.Prefix{netip.MustParsePrefix("10.77.0.0/16"), netip.MustParsePrefix("fd65:2c35:752f::/48")},
	Resolve:  func(context.Context, string) resolve.Identity { return resolve.Identity{} },
}

// fakeResolvectl keeps each setting in a file, as resolved does each interface's, and logs the changes.
const fakeResolvectl = `#!/bin/sh
cd "$(dirname "$0")"
[ -e refuse ] && echo "Access denied" && exit 1
case "$1 $#" in
revert*) rm netif/* ;;
*" 2") echo "Link 7 ($2): $(cat "netif/$1" 2>/dev/null)"; exit ;;
*) echo "$@" | cut -d' ' -f3- >"netif/$1" ;;
esac
echo "$@" >>log
`

func TestRegistrationFollowsResolved(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	do := func(script string) {
		t.Helper()
		if output, err := exec.Command("sh", "-ec", "cd "+dir+"; "+script).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v: %s", script, err, output)
		}
	}
	if err := os.WriteFile(filepath.Join(dir, "resolvectl"), []byte(fakeResolvectl), 0o700); err != nil {
		t.Fatal(err)
	}
	r := Registration{Zone: zone, Resolver: Resolver{filepath.Join(dir, "resolvectl"), dir}, Log: slog.New(slog.DiscardHandler)}
	home := Target{"castor0", 7, netip.MustParseAddrPort("10.77.0.1:5354")}
	anew := Target{"castor0", 8, home.Server}
	const registers = "domain castor0 ~mesh ~77.10.in-addr.arpa ~f.2.5.7.5.3.c.2.5.6.d.f.ip6.arpa\ndefault-route castor0 no\ndns castor0 10.77.0.1:5354\n"
	for _, step := range []struct {
		name, script string
		target       Target
		want         string
		fails        bool
	}{
		{"resolved does not run", "true", home, "", false},
		{"it starts", "mkdir netif; touch io.systemd.Resolve", home, registers, false},
		{"another interface changes", "touch netif/other", home, "", false},
		{"somebody reverts ours", "rm netif/*", home, registers, false},
		{"polkit refuses a new device", "touch refuse", anew, "", true},
		{"polkit allows it", "rm refuse", anew, registers, false},
		{"names are turned off", "true", Target{}, "revert castor0\n", false},
	} {
		do("sleep 0.02; : >log; " + step.script) // file times are coarse
		for range 3 {
			now = now.Add(maxCheckGap)
			r.Align(t.Context(), now, step.target)
			r.Wait()
		}
		if got, _ := os.ReadFile(filepath.Join(dir, "log")); string(got) != step.want || (r.Failure() != nil) != step.fails {
			t.Errorf("%s: ran %q, and failed with %v", step.name, got, r.Failure())
		}
		if !r.Settled(now) || r.Settled(now.Add(time.Hour)) == step.fails {
			t.Errorf("%s: it must rest, and later try again only after a failure", step.name)
		}
	}
}
