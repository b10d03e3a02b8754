package wifi

import (
	"bytes"
	"log/slog"
	"maps"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

var testSettings = Settings{Mode: ModeAuto, SSID: "field", Channel: 6, BSSID: BSSID{2, 1, 1, 1, 1, 1}}

// fakeDriver has the habits of mac80211 that the keeper has to respect.
type fakeDriver struct {
	link  Link
	radio Radio
	// absent, if set, is what looking at the interface gives.
	absent error
	// refuse, if set, is the answer to a join.
	refuse error
	// distort, if set, changes what the driver made of a join.
	distort  func(*Link)
	changes  int
	attempts int
	// widest, if set, is the most that the kernel grants.
	widest Width
	// asked is the last join that succeeded.
	asked Settings
	heard []beacon
	peers map[[6]byte]station
	sent  [][]byte
	// rate is the broadcast rate that was set, and managersRate another program's.
	rate, managersRate BitRate
	module             string
	// maxMTU, if set, is the most that the kernel grants.
	maxMTU int
}

func (f *fakeDriver) Link(string) (Link, error) { return f.link, f.absent }
func (f *fakeDriver) Radio(Link) (Radio, error) { return f.radio, nil }
func (f *fakeDriver) Close()                    {}

func (f *fakeDriver) stations(Link) map[[6]byte]station  { return maps.Clone(f.peers) }
func (f *fakeDriver) scan(Link) error                    { return nil }
func (f *fakeDriver) beacons(Link) []beacon              { return slices.Clone(f.heard) }
func (f *fakeDriver) managersBroadcastRate(Link) BitRate { return f.managersRate }

func (f *fakeDriver) setBroadcastRate(_ Link, rate BitRate) error {
	f.rate = rate
	return nil
}

func (f *fakeDriver) sendFrame(_ Link, frame []byte) error {
	f.sent = append(f.sent, frame)
	return nil
}

func (*fakeDriver) survey(Link) survey { return survey{} }

func (f *fakeDriver) setUp(_ Link, up bool) error {
	f.changes++
	if f.link.Up = up; !up {
		f.leave()
	}
	return nil
}

func (f *fakeDriver) driverName(Link) string { return f.module }

func (f *fakeDriver) setMTU(_ Link, mtu int) error {
	f.changes++
	if f.maxMTU != 0 && mtu > f.maxMTU {
		return unix.EINVAL
	}
	f.link.MTU = mtu
	return nil
}

func (f *fakeDriver) leave() {
	f.link.SSID, f.link.Channel, f.link.BSSID, f.link.Width, f.rate = "", 0, BSSID{}, "", 0
}

func (f *fakeDriver) setRole(_ Link, role Role) error {
	f.changes++
	if f.link.Up {
		return unix.EBUSY
	}
	f.link.Role = role
	return nil
}

func (f *fakeDriver) setPowerSave(_ Link, on bool) error {
	f.changes++
	if f.link.Role != RoleStation {
		return unix.EOPNOTSUPP
	}
	f.link.PowerSave = on
	return nil
}

func (f *fakeDriver) join(_ Link, mode Mode, settings Settings) error {
	f.attempts++
	switch {
	case f.refuse != nil:
		return f.refuse
	case !f.link.Up || f.link.Role != mode.role():
		return unix.EOPNOTSUPP
	case slices.Index(widestFirst, settings.Width) < slices.Index(widestFirst, f.widest):
		return unix.EINVAL
	case mode == ModeIBSS:
		f.link.SSID, f.link.BSSID = settings.SSID, settings.BSSID
	}
	f.link.Channel, f.link.Width, f.link.Forwards, f.asked = settings.Channel, settings.Width, false, settings
	if f.distort != nil {
		f.distort(&f.link)
	}
	return nil
}

// bench is a keeper with an idle radio that has both modes.
type bench struct {
	*Keeper
	*fakeDriver
	logged bytes.Buffer
}

func newBench(change func(*Settings)) *bench {
	settings := testSettings
	if change != nil {
		change(&settings)
	}
	b := &bench{fakeDriver: &fakeDriver{
		link:  Link{Name: "wlan0", Index: 3, MTU: usualMTU, Role: RoleStation, PowerSave: true},
		radio: Radio{IBSS: true, Mesh: true, Channels: []int{1, 6, 11, 14, 36}},
		peers: map[[6]byte]station{{2, 9}: {dBm: -61, megabits: 5.5, average: -63}},
	}}
	b.Keeper = NewKeeper("wlan0", settings, slog.New(slog.NewTextHandler(&b.logged, nil)))
	b.system = b.fakeDriver
	return b
}

// expect polls a number of times, then checks the phase and the kinds of problem.
func (b *bench) expect(t *testing.T, polls int, phase Phase, checks ...Check) State {
	t.Helper()
	for range polls {
		b.poll()
	}
	state := b.State()
	if state.Phase != phase || !slices.Equal(checksOf(state.Problems), checks) {
		t.Fatalf("state is %+v, want %q with problems %v", state, phase, checks)
	}
	return state
}

func checksOf(problems []Problem) []Check {
	var checks []Check
	for _, problem := range problems {
		checks = append(checks, problem.Check)
	}
	return checks
}
