package cli

import (
	"os"
	"testing"

	"castor/internal/operator/config"
)

func TestInitChangesOnlyTheLinksOverUDPThatItIsToldOf(t *testing.T) {
	t.Chdir(t.TempDir())
	stored := func() config.Config {
		settings, err := config.Load(here.Config)
		must(t, err)
		return settings
	}
	castord(t.Context(), "init --name alice --secret-file - --listen 4777").expect(t, exitOK, "interfaces  none", "UDP port 4777")
	must(t, os.WriteFile(here.Config, append(stored().Render(), "[[peer]]\naddress = 'a.example.org:1'\nbackup = true\n"...), 0o600))

	castord(t.Context(), "init --peer [2001:DB8::1]:2 --peer a.example.org:1").expect(t, exitOK, "dials       [2001:db8::1]:2")
	if got := stored().UDP; got.Listen.Port != 4777 || len(got.Peers) != 2 || got.Peers[0].Backup || !got.Peers[1].Backup {
		t.Errorf("got %+v", got)
	}
	castord(t.Context(), "init --listen= --peer=").expect(t, exitUsage, "without a link")
	castord(t.Context(), "init --listen= --peer= --interface mesh0").expect(t, exitOK)
	if got := stored(); got.UDP.InUse() {
		t.Errorf("got %+v", got.UDP)
	}
	castord(t.Context(), "init --interface=").expect(t, exitUsage, "without a link")
}
