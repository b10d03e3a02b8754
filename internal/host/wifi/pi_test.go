package wifi

import (
	"slices"
	"testing"
)

func allInRange(int, int) bool { return true }
func inLine(a, b int) bool     { return a-b == 1 || b-a == 1 }

func inGrid(a, b int) bool {
	const side = 4
	return a/side == b/side && inLine(a, b) || a-b == side || b-a == side
}

// In a layout, P is a Raspberry Pi and L a laptop.
func TestPisEndUpInOneCellInAnyOrderOfBooting(t *testing.T) {
	const lastBoot, seeds = 90, 40
	for _, c := range []struct {
		layout  string
		inRange func(a, b int) bool
		// limit is in seconds from the last boot.
		limit int
	}{
		{"PL", allInRange, 30},
		{"PPPPL", allInRange, 60},
		{"PPPPP", allInRange, 60},
		{"LPPPPP", inLine, 120},
		{"PPLPPL", inLine, 120},
		{"PPPPPP", inLine, 120},
		{"LPPPPPPPPPPPPPPP", inGrid, 120},
	} {
		var took []int
		for seed := range uint64(seeds) {
			f := newField(seed, c.inRange)
			for _, kind := range c.layout {
				// In a quarter of the runs the power comes back for all at once.
				if n := f.add(kind == 'P', lastBoot-f.random.IntN(lastBoot)*min(int(seed%4), 1)); n.pi != nil {
					n.pi.heedsBSSID = seed%3 == 0
				}
			}
			for f.run(lastBoot); !f.united(); f.run(1) {
				if f.second > lastBoot+c.limit {
					t.Fatalf("%s, seed %d: still apart after %d s", c.layout, seed, c.limit)
				}
			}
			took = append(took, f.second-lastBoot)
			f.mustStayUnited(t, c.layout, seed)
		}
		slices.Sort(took)
		t.Logf("%s: one cell after %d s in the median, and %d s at most", c.layout, took[seeds/2], took[seeds-1])
	}
}

func (f *field) mustStayUnited(t *testing.T, layout string, seed uint64) {
	t.Helper()
	for range 60 {
		if f.run(1); !f.united() {
			t.Fatalf("%s, seed %d: one cell has split again", layout, seed)
		}
	}
	for _, n := range f.nodes {
		if n.pi == nil && (n.radio.attempts != 1 || n.radio.link.BSSID != testSettings.BSSID) {
			t.Fatalf("%s, seed %d: a laptop was moved", layout, seed)
		}
	}
}

func TestPiJoinsALaptopThatComesIntoRange(t *testing.T) {
	for _, cannotScan := range []bool{false, true} {
		met := false
		f := newField(1, func(int, int) bool { return met })
		f.add(false, 0)
		f.add(true, 0).pi.cannotScan = cannotScan
		if f.run(3600); f.united() {
			t.Fatal("the model's Pi took the BSSID")
		}
		met = true
		if f.run(shortestRest<<restDoubles + 10); !f.united() {
			t.Errorf("still apart; scans are refused: %t", cannotScan)
		}
	}
}

func TestPiRetriesAFailedJoinAndStaysAwake(t *testing.T) {
	f := newField(1, allInRange)
	f.add(false, 0)
	n := f.add(true, 2)
	n.pi.failures = 1
	if f.run(joinPatience); n.State().Phase != PhaseJoining {
		t.Errorf("without carrier, the state is %+v", n.State())
	}
	if f.run(10); !f.united() || n.pi.asleep || n.State().Problems != nil {
		t.Errorf("the state is %+v, and power saving %t", n.State(), n.pi.asleep)
	}
	if one, all := n.Rate([6]byte{2, 9}), n.Rate([6]byte{0xff}); one != 0 || all != 1 {
		t.Errorf("the rates are %v and %v, though the driver tells none and takes none", one, all)
	}
	if err := n.restore(); err != nil || !n.pi.asleep {
		t.Errorf("power saving was not restored: %v", err)
	}
}

func TestPiSaysThatItTakesNoBroadcastRate(t *testing.T) {
	f := newField(1, allInRange)
	f.add(false, 0)
	n := f.add(true, 2)
	n.settings.BroadcastRate = 12 * Mbps
	if f.run(10); !slices.Equal(checksOf(n.State().Problems), []Check{CheckModes}) || n.State().BroadcastMegabits != 1 {
		t.Errorf("the state is %+v", n.State())
	}
}

func TestForgedBeaconsCostAStrayPiUnderATenthOfItsTimeAndOneAtHomeNothing(t *testing.T) {
	const hour = 3600
	for _, atHome := range []bool{false, true} {
		f := newField(1, func(int, int) bool { return atHome })
		f.forged = func() []beacon {
			call := (&merger{home: testSettings}).call(BSSID{2})
			return []beacon{{bssid: BSSID{0, 1}, ssid: testSettings.SSID, channel: 6}, {bssid: call.BSSID, ssid: call.SSID, channel: 6}}
		}
		f.add(false, 0)
		n := f.add(true, 2)
		f.run(hour)
		away := 0
		for range 4 * hour {
			if f.run(1); n.State().Phase != PhaseJoined {
				away++
			}
		}
		if away > 4*hour/10 || atHome != (away == 0) {
			t.Errorf("at home %t: away for %d s in four hours", atHome, away)
		}
	}
}

// Nodes of different releases follow each other only while this stays the same.
func TestCallNeverChanges(t *testing.T) {
	call := (&merger{home: testSettings}).call(testSettings.BSSID)
	if want := "castor-c0d2856b-to-020101010101"; call.SSID != want || call.Validate() != nil {
		t.Errorf("the call is %+v, want %q", call, want)
	}
}
