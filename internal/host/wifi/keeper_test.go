package wifi

import (
	"context"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/sys/unix"
)

func TestJoinsIBSSWithPowerSavingOffAndRestoresOnExit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBench(nil)
		found := b.link
		ctx, stop := context.WithCancel(t.Context())
		go b.Run(ctx)
		time.Sleep(time.Minute)
		synctest.Wait()

		want := State{
			Phase: PhaseJoined, Mode: ModeIBSS, SSID: "field", Channel: 6, BSSID: "02:01:01:01:01:01", Joins: 1,
			Width: Width20, BroadcastMegabits: DefaultBroadcastRate2GHz.Megabits(),
		}
		if got := b.State(); !reflect.DeepEqual(got, want) || b.link.PowerSave || b.attempts != 1 {
			t.Errorf("state %+v and link %+v after %d attempts, want %+v", got, b.link, b.attempts, want)
		}
		if known, unknown, all := b.Rate([6]byte{2, 9}), b.Rate([6]byte{2, 8}), b.Rate([6]byte{0xff}); known != 5.5 || unknown != 0 || all != want.BroadcastMegabits {
			t.Errorf("the rates are %v, %v and %v", known, unknown, all)
		}
		if dBm, ok := b.Signal([6]byte{2, 9}); dBm != -61 || !ok {
			t.Errorf("signal = %d, %t", dBm, ok)
		}
		stop()
		synctest.Wait()
		if b.link != found {
			t.Errorf("left as %+v, found as %+v", b.link, found)
		}
	})
}

func TestSaysWhichModeWillWork(t *testing.T) {
	for _, c := range []struct {
		wanted     Mode
		ibss, mesh bool
		phase      Phase
		remedy     string
	}{
		{ModeAuto, false, true, PhaseJoined, `mode = "mesh" on every node`},
		{ModeIBSS, false, true, PhaseBlocked, `mode = "mesh" on every node`},
		{ModeMesh, true, false, PhaseBlocked, `mode = "ibss" on every node`},
		{ModeAuto, false, false, PhaseBlocked, "another adapter"},
	} {
		b := newBench(func(s *Settings) { s.Mode = c.wanted })
		b.radio.IBSS, b.radio.Mesh = c.ibss, c.mesh
		if got := b.expect(t, 2, c.phase, CheckModes).Problems[0].Remedy; !strings.Contains(got, c.remedy) {
			t.Errorf("%+v: remedy is %q", c, got)
		}
	}
}

var usedRadios = map[string]func(*bench){
	"connected":    func(b *bench) { b.link.Up, b.link.SSID = true, "home\x1b[2J" },
	"access point": func(b *bench) { b.link.Up, b.link.Role = true, RoleAccessPoint },
	"held":         func(b *bench) { b.radio.Holder = Holder{"NetworkManager", "nmcli", true} },
}

func TestLeavesARadioInUseAlone(t *testing.T) {
	for name, use := range usedRadios {
		b := newBench(nil)
		use(b)
		state := b.expect(t, 30, PhaseBlocked, CheckHolder)
		if err := b.restore(); err != nil || b.changes != 0 {
			t.Errorf("%s: %d changes, error %v", name, b.changes, err)
		}
		if strings.Contains(state.Problems[0].Text, "\x1b") {
			t.Errorf("%s: an SSID reaches the terminal unquoted: %q", name, state.Problems[0].Text)
		}
		if lines := strings.Count(b.logged.String(), "\n"); lines != 1 {
			t.Errorf("%s: logged %d lines for one problem", name, lines)
		}
	}
}

func TestTakesOverWhenTold(t *testing.T) {
	for _, use := range usedRadios {
		b := newBench(func(s *Settings) { s.TakeOver = true })
		use(b)
		b.expect(t, 2, PhaseJoined)
	}
}

func TestYieldsWhenTheUserConnectsToAnAccessPoint(t *testing.T) {
	b := newBench(nil)
	b.expect(t, 2, PhaseJoined)
	b.link = Link{Name: "wlan0", Index: 3, Up: true, Role: RoleStation, SSID: "home"}
	b.changes = 0
	b.expect(t, 5, PhaseBlocked, CheckHolder)
	if err := b.restore(); err != nil || b.changes != 0 {
		t.Errorf("%d changes to a connected radio, error %v", b.changes, err)
	}
}

func TestRejoinsAtTheNextPoll(t *testing.T) {
	for name, lose := range map[string]func(*bench){
		"left":         (*bench).leave,
		"down":         func(b *bench) { _ = b.setUp(b.link, false) },
		"another cell": func(b *bench) { b.link.SSID = "other" },
		"replugged": func(b *bench) {
			b.absent = ErrNoInterface
			b.expect(t, 1, "")
			b.absent, b.link = nil, Link{Name: "wlan0", Index: 4, Role: RoleStation}
		},
	} {
		b := newBench(nil)
		b.expect(t, 2, PhaseJoined)
		lose(b)
		b.expect(t, 1, PhaseJoining)
		if state := b.expect(t, 1, PhaseJoined); state.Joins != 2 {
			t.Errorf("%s: %d joins", name, state.Joins)
		}
	}
}

func TestDoesNotWaitForAJoinThatWasCutShort(t *testing.T) {
	b := newBench(nil)
	b.expect(t, 1, PhaseJoining)
	_ = b.setUp(b.link, false)
	b.radio.Switch.Soft = true
	b.expect(t, 1, PhaseBlocked, CheckRFKill)
}

func TestRejoinsAMeshThatStartedForwarding(t *testing.T) {
	b := newBench(func(s *Settings) { s.Mode = ModeMesh })
	b.expect(t, 2, PhaseJoined)
	b.link.Forwards = true
	if b.expect(t, 2, PhaseJoined); b.link.Forwards {
		t.Error("802.11s still forwards")
	}
}

func TestReportsWhatTheDriverMadeOfTheRequest(t *testing.T) {
	for check, distort := range map[Check]func(*Link){
		CheckBSSID:     func(l *Link) { l.BSSID = BSSID{6, 6} },
		CheckChannel:   func(l *Link) { l.Channel = 11 },
		CheckPowerSave: func(l *Link) { l.PowerSave = true },
	} {
		b := newBench(nil)
		b.distort = distort
		if b.expect(t, 60, PhaseJoined, check); b.attempts != 1 {
			t.Errorf("%s: a working cell was joined %d times", check, b.attempts)
		}
	}
}

func TestStartsOverWhenTheDriverNeverJoins(t *testing.T) {
	b := newBench(nil)
	b.distort = func(l *Link) { l.Channel, l.BSSID = 0, BSSID{} }
	b.expect(t, 1+joinPatience, PhaseJoining)
	b.distort = nil
	b.expect(t, 1, PhaseJoining, CheckCell)
	b.expect(t, 1, PhaseJoined)
}

func TestNamesTheCulpritAndRecovers(t *testing.T) {
	for _, c := range []struct {
		check  Check
		remedy string
		cause  func(*bench)
	}{
		{CheckRFKill, "rfkill unblock 7", func(b *bench) { b.radio.Switch = KillSwitch{ID: "7", Soft: true} }},
		{CheckRFKill, "switch or key", func(b *bench) { b.radio.Switch = KillSwitch{Soft: true, Hard: true} }},
		{CheckRFKill, "rfkill unblock wlan", func(b *bench) { b.refuse = unix.ERFKILL }},
		{CheckHolder, "free it", func(b *bench) { b.refuse, b.radio.Holder = unix.EBUSY, Holder{Name: "iwd", Release: "free it"} }},
		{CheckHolder, "ip link set ap0 down", func(b *bench) { b.refuse, b.radio.Siblings = unix.EBUSY, []string{"ap0"} }},
		{CheckHolder, "iw wdev 0x100000002 del  # to make it last, add p2p_disabled=1", func(b *bench) { b.refuse, b.radio.P2PDevice = unix.EBUSY, 1<<32|2 }},
		{CheckRFKill, "do_wifi_country", func(b *bench) { b.radio.Switch.Soft, b.radio.NoCountry, b.radio.RaspberryPiOS = true, true, true }},
		{CheckRFKill, "rfkill unblock", func(b *bench) { b.radio.Switch.Soft, b.radio.RaspberryPiOS = true, true }},
		{CheckChannel, "do_wifi_country", func(b *bench) { b.radio.Channels, b.radio.RaspberryPiOS = []int{1}, true }},
		{CheckChannel, "ieee80211_regdom", func(b *bench) { b.radio.Channels = nil }},
		{CheckChannel, "iw reg set", func(b *bench) { b.radio.Channels = []int{1} }},
		{CheckCell, "CAP_NET_ADMIN", func(b *bench) { b.refuse = unix.EPERM }},
	} {
		b := newBench(nil)
		free := b.radio
		c.cause(b)
		if got := b.expect(t, 2*refusalRest, PhaseBlocked, c.check).Problems[0].Remedy; !strings.Contains(got, c.remedy) || b.attempts > 4 {
			t.Errorf("remedy %q after %d attempts, want %q", got, b.attempts, c.remedy)
		}
		b.radio, b.refuse = free, nil
		b.expect(t, refusalRest+2, PhaseJoined)
	}
}

func TestOnlyWarnsAboutARadioLeftAlone(t *testing.T) {
	b := newBench(func(s *Settings) { s.Mode = ModeNone })
	b.link = Link{Name: "wlan0", Index: 3, Up: true, Role: RoleMesh, Channel: 1, Forwards: true, PowerSave: true}
	b.expect(t, 3, PhaseUnmanaged, CheckForwarding, CheckPowerSave)
	if err := b.restore(); err != nil || b.changes != 0 {
		t.Errorf("%d changes, error %v", b.changes, err)
	}
}

func TestWiredInterfaceIsAProblemOnlyWithAWiFiMode(t *testing.T) {
	b := newBench(nil)
	b.absent = ErrNotWiFi
	if b.expect(t, 1, "").IsWiFi() {
		t.Error("Ethernet counts as Wi-Fi")
	}
	b.settings.Mode = ModeIBSS
	b.expect(t, 1, PhaseBlocked, CheckModes)
}

func TestCellLeftByAKilledDaemonIsRestoredToAStation(t *testing.T) {
	b := newBench(nil)
	b.link.Up, b.link.Role, b.link.SSID = true, RoleIBSS, "field"
	b.expect(t, 2, PhaseJoined)
	if err := b.restore(); err != nil || b.link.Role != RoleStation || b.link.SSID != "" {
		t.Errorf("left as %+v, error %v", b.link, err)
	}
}
