package wifi

import (
	"bytes"
	"log/slog"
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
}

func (f *fakeDriver) Link(string) (Link, error) { return f.link, f.absent }
func (f *fakeDriver) Radio(Link) (Radio, error) { return f.radio, nil }
func (f *fakeDriver) Close()                    {}

func (f *fakeDriver) stations(Link) map[[6]byte]station {
	return map[[6]byte]station{{2, 9}: {-61, 5.5, -63}}
}

func (*fakeDriver) survey(Link) survey { return survey{} }

func (f *fakeDriver) setUp(_ Link, up bool) error {
	f.changes++
	if f.link.Up = up; !up {
		f.leave()
	}
	return nil
}

func (f *fakeDriver) leave() {
	f.link.SSID, f.link.Channel, f.link.BSSID = "", 0, BSSID{}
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
	case mode == ModeIBSS:
		f.link.SSID, f.link.BSSID = settings.SSID, settings.BSSID
	}
	f.link.Channel, f.link.Forwards = settings.Channel, false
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
		link:  Link{Name: "wlan0", Index: 3, Role: RoleStation, PowerSave: true},
		radio: Radio{IBSS: true, Mesh: true, Channels: []int{1, 6, 11}},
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
