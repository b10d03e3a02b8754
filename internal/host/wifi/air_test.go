package wifi

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestTakesTheGreatestWidthThatIsGranted(t *testing.T) {
	for _, c := range []struct {
		channel              int
		wanted, widest, want Width
		checks               []Check
	}{
		{6, "", Width80, Width20, nil},
		{6, Width40, Width80, Width40, nil},
		{6, WidthLegacy, Width80, WidthLegacy, nil},
		{6, WidthAuto, WidthLegacy, WidthLegacy, nil},
		{14, "", Width80, WidthLegacy, nil},
		{36, "", Width80, Width80, nil},
		{36, "", Width40, Width40, nil},
		{36, Width80, Width20, Width20, []Check{CheckChannel}},
	} {
		b := newBench(func(s *Settings) { s.Channel, s.Width = c.channel, c.wanted })
		b.widest = c.widest
		if got := b.expect(t, 2, PhaseJoined, c.checks...).Width; got != c.want {
			t.Errorf("%+v: joined at %s", c, got)
		}
	}
}

func TestWideChannelsHaveTheirStandardCentres(t *testing.T) {
	for width, centres := range map[Width]map[int]int{
		Width20: {1: 2412, 40: 5200},
		Width40: {1: 2422, 6: 2447, 7: 2432, 11: 2452, 36: 5190, 40: 5190, 44: 5230, 100: 5510, 144: 5710, 149: 5755, 161: 5795},
		Width80: {36: 5210, 48: 5210, 52: 5290, 100: 5530, 128: 5610, 144: 5690, 149: 5775, 161: 5775, 165: 5855},
	} {
		for channel, want := range centres {
			if got := width.centre(channel); got != want {
				t.Errorf("channel %d at %s is centred on %d, want %d", channel, width, got, want)
			}
		}
	}
}

func TestBroadcastRateIsSetAndKept(t *testing.T) {
	for _, c := range []struct {
		channel      int
		stated, want BitRate
	}{{6, 0, DefaultBroadcastRate2GHz}, {36, 0, DefaultBroadcastRate5GHz}, {14, 0, Mbps}, {6, 12 * Mbps, 12 * Mbps}} {
		b := newBench(func(s *Settings) { s.Channel, s.BroadcastRate = c.channel, c.stated })
		for name, upset := range map[string]func() (polls int){
			"a rejoin":        func() int { b.leave(); return 2 },
			"another program": func() int { b.rate = 54 * Mbps; return rateRefresh },
		} {
			b.expect(t, 2, PhaseJoined)
			if b.expect(t, upset(), PhaseJoined); b.rate != c.want || b.Rate([6]byte{0xff}) != c.want.Megabits() {
				t.Errorf("%+v: after %s, %s is set and %v is assumed", c, name, b.rate, b.Rate([6]byte{0xff}))
			}
		}
	}
}

func TestBroadcastRateOfARadioThatAnotherProgramSetsUp(t *testing.T) {
	for _, c := range []struct {
		channel                     int
		stated, managers, set, want BitRate
		checks                      []Check
	}{
		{channel: 6, want: 6 * Mbps},
		{channel: 6, managers: 12 * Mbps, set: 12 * Mbps, want: 12 * Mbps},
		{channel: 6, stated: 24 * Mbps, managers: 12 * Mbps, set: 24 * Mbps, want: 24 * Mbps},
		{channel: 36, stated: 11 * Mbps, want: 6 * Mbps, checks: []Check{CheckModes}},
	} {
		b := newBench(func(s *Settings) { s.Mode, s.BroadcastRate = ModeNone, c.stated })
		b.link = Link{Name: "wlan0", Index: 3, Up: true, Role: RoleIBSS, SSID: "own", Channel: c.channel}
		b.heard, b.managersRate = []beacon{{basicRates: RatesOf(Mbps)}, {joined: true, basicRates: RatesOf(6*Mbps, 24*Mbps)}}, c.managers
		if b.expect(t, 1, PhaseUnmanaged, c.checks...); b.rate != c.set || b.Rate([6]byte{0xff}) != c.want.Megabits() {
			t.Errorf("%+v: %s is set and %v is assumed", c, b.rate, b.Rate([6]byte{0xff}))
		}
	}
}

const netifdStatus = `{"radio0": {"up": true, "config": {"channel": "6"}, "interfaces": [
	{"section": "default_radio0", "ifname": "phy0-ap0", "config": {"mode": "ap"}},
	{"section": "castor", "ifname": "mesh0", "config": {"mode": "mesh", "mcast_rate": 5500}}]},
"radio1": {"interfaces": [{"ifname": "mesh1", "config": {"mcast_rate": "12000"}}, {"ifname": "odd", "config": {"mcast_rate": 7}}]}}`

func TestReadsOpenWrtsBroadcastRate(t *testing.T) {
	for name, want := range map[string]float64{"mesh0": 5.5, "mesh1": 12, "phy0-ap0": 0, "odd": 0, "absent": 0} {
		if got := netifdBroadcastRate([]byte(netifdStatus), name).Megabits(); got != want {
			t.Errorf("%s: %v, want %v", name, got, want)
		}
	}
}

var supplicantRates = RatesOf(1*Mbps, 2*Mbps, 11, 6*Mbps, 11*Mbps, 12*Mbps, 24*Mbps)

func TestMeshPointWithOtherBasicRatesIsFollowedOrNamed(t *testing.T) {
	for name, c := range map[string]struct {
		meshID        string
		hasPeer       bool
		stated, wants RateSet
		checks        []Check
	}{
		"alone":        {meshID: "field", wants: supplicantRates},
		"with a peer":  {meshID: "field", hasPeer: true, checks: []Check{CheckCell}},
		"stated rates": {meshID: "field", stated: RatesOf(6 * Mbps), wants: RatesOf(6 * Mbps), checks: []Check{CheckCell}},
		"another mesh": {meshID: "town"},
	} {
		b := newBench(func(s *Settings) { s.Mode, s.BasicRates = ModeMesh, c.stated })
		b.heard = []beacon{{bssid: BSSID{2, 7}, channel: 6, meshID: c.meshID, basicRates: supplicantRates}}
		if !c.hasPeer {
			b.peers = map[[6]byte]station{{2, 9}: {idle: time.Minute}}
		}
		state := b.expect(t, 30, PhaseJoined, c.checks...)
		if b.asked.BasicRates != c.wants || b.attempts > 2 {
			t.Errorf("%s: has %s after %d joins", name, b.asked.BasicRates, b.attempts)
		}
		if c.checks != nil && !strings.HasSuffix(state.Problems[0].Remedy, "basic_rates = [1, 2, 5.5, 6, 11, 12, 24]") {
			t.Errorf("%s: %+v", name, state.Problems)
		}
	}
}

// meshElements has an empty SSID, wpa_supplicant's rates, the marker for 802.11n, a mesh ID, and an element that is cut short.
const meshElements = "0000" + "010882848b968c129824" + "3205b048606cff" + "72056669656c64" + "000941"

func TestReadsABeacon(t *testing.T) {
	elements, _ := hex.DecodeString(meshElements)
	var got beacon
	if got.readElements(elements); got != (beacon{meshID: "field", basicRates: supplicantRates}) {
		t.Errorf("read %+v", got)
	}
}

func FuzzBeacon(f *testing.F) {
	elements, _ := hex.DecodeString(meshElements)
	f.Add(elements)
	f.Add([]byte("\x00\x1fcastor-c0d2856b-to-020101010101"))
	f.Add([]byte(netifdStatus))
	f.Fuzz(func(t *testing.T, input []byte) {
		b := beacon{bssid: BSSID{2}}
		b.readElements(input)
		_, best := (&merger{home: testSettings}).listen([]beacon{b})
		rate := netifdBroadcastRate(input, "mesh0")
		if b.basicRates&^allRates != 0 || best != (BSSID{}) && !best.valid() || rate != 0 && RatesOf(rate) == 0 {
			t.Errorf("read %+v, the cell %s and the rate %s", b, best, rate)
		}
	})
}

func TestBlockAckSessionsEndWheneverOneSideMayHaveForgottenThem(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		polls []station
		want  []int
	}{
		"a new station":     {[]station{{}, {age: s}, {age: 2 * s}}, []int{0}},
		"made anew":         {[]station{{age: 9 * s}, {age: 10 * s}, {}}, []int{0, 2}},
		"back from silence": {[]station{{}, {idle: 9 * s}, {}, {idle: 20 * s}, {idle: 21 * s}, {}, {}}, []int{0, 5}},
		"still peering":     {[]station{{peering: true}, {peering: true}, {}, {}}, []int{2}},
		"lost once":         {[]station{{}, {failures: 1}, {failures: 1}, {failures: 2}}, []int{0, 1}},
		"always lost":       {[]station{{}, {failures: 1}, {failures: 2}, {failures: 3}, {failures: 4}}, []int{0, 1, 2}},
	} {
		var sessions blockAcks
		var got []int
		for i, now := range c.polls {
			if sessions.due(map[[6]byte]station{{2}: now}) != nil {
				got = append(got, i)
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: ended at polls %v, want %v", name, got, c.want)
		}
	}
}

func TestACrowdsBlockAckSessionsEndInTurn(t *testing.T) {
	const crowd, framesEach = 5 * resetsPerPoll, 2 * len(trafficIDs)
	for width, want := range map[Width]int{Width20: crowd * framesEach, WidthLegacy: 0} {
		b := newBench(func(s *Settings) { s.Width = width })
		clear(b.peers)
		for i := range crowd {
			b.peers[[6]byte{2, byte(i)}] = station{average: -60}
		}
		b.expect(t, 2, PhaseJoined)
		first := len(b.sent)
		if b.expect(t, 10, PhaseJoined); first > resetsPerPoll*framesEach || len(b.sent) != want {
			t.Errorf("%s: %d frames at first and %d in all", width, first, len(b.sent))
		}
	}
}
