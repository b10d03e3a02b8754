package wifi

import (
	"crypto/sha256"
	"strings"
	"testing"
)

// Nodes of different releases find each other only while these stay the same.
func TestDefaultsNeverChange(t *testing.T) {
	var fingerprint [32]byte
	for i := range fingerprint {
		fingerprint[i] = byte(0xa1 + i)
	}
	want := Settings{Mode: ModeAuto, SSID: "castor-a1a2a3a4", Channel: 6, BSSID: BSSID{0xaa, 0xaa, 0xab, 0xac, 0xad, 0xae}}
	if got := (Settings{}).WithDefaults(fingerprint); got != want {
		t.Errorf("defaults are %+v, want %+v", got, want)
	}
	if got := testSettings.WithDefaults(fingerprint); got != testSettings {
		t.Errorf("defaults replaced explicit settings: %+v", got)
	}
}

func TestDefaultsAreValidForEveryMesh(t *testing.T) {
	for i := range 256 {
		settings := Settings{}.WithDefaults(sha256.Sum256([]byte{byte(i)}))
		if err := settings.Validate(); err != nil || settings.BSSID[0]&localBit == 0 || settings.Channel > 11 {
			t.Fatalf("%+v: %v", settings, err)
		}
	}
}

func TestValidateNamesTheKey(t *testing.T) {
	for want, settings := range map[string]Settings{
		`mode "adhoc"`:          {Mode: "adhoc"},
		"ssid has 34 bytes":     {SSID: strings.Repeat("é", 17)},
		"channel 15":            {Channel: 15},
		"channel -1":            {Channel: -1},
		"channel 38":            {Channel: 38},
		"channel 2437":          {Channel: 2437},
		"not a unicast":         {BSSID: BSSID{1}},
		"bssid has no meaning":  {Mode: ModeMesh, BSSID: BSSID{2}},
		`width "160"`:           {Width: "160"},
		"only at 5 GHz":         {Width: Width80},
		"802.11b alone":         {Width: Width20, Channel: 14},
		"no rate of 5.5":        {Channel: 36, BroadcastRate: 11},
		"no rate of 1 ":         {Channel: 36, BasicRates: RatesOf(Mbps, 6*Mbps)},
		"only for 802.11s":      {Mode: ModeIBSS, BasicRates: RatesOf(Mbps)},
		"width and basic_rates": {Mode: ModeNone, Width: Width40},
		"no effect":             {Mode: ModeNone, Channel: 6},
	} {
		if err := settings.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: error %v, want %q", settings, err, want)
		}
	}
}

func TestParseBSSID(t *testing.T) {
	if got, err := ParseBSSID("02:CA:57:00:00:01"); err != nil || got.String() != "02:ca:57:00:00:01" {
		t.Errorf("got %v, %v", got, err)
	}
	for _, text := range []string{"", "02:ca", "00:00:00:00:00:00", "ff:ff:ff:ff:ff:ff", "02:00:00:00:00:00:00:01"} {
		if got, err := ParseBSSID(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}

func TestChannelsHaveTheirStandardFrequencies(t *testing.T) {
	for channel, mhz := range map[int]int{0: 0, 1: 2412, 13: 2472, 14: 2484, 36: 5180, 144: 5720, 149: 5745, 177: 5885} {
		if frequencyOf(channel) != mhz || channelOf(mhz) != channel {
			t.Errorf("channel %d is %d MHz, and %d MHz is channel %d", channel, frequencyOf(channel), mhz, channelOf(mhz))
		}
	}
	if got := channelOf(5955); got != 0 {
		t.Errorf("the 6 GHz band's first channel passes for channel %d", got)
	}
}
