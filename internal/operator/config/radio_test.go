package config

import (
	"reflect"
	"strings"
	"testing"

	"castor/internal/host/wifi"
)

func TestRadioKeysAreReadAndWrittenBack(t *testing.T) {
	for lines, want := range map[string]Interface{
		"width = 40":                             {Radio: wifi.Settings{Width: wifi.Width40}},
		`width = "40"`:                           {Radio: wifi.Settings{Width: wifi.Width40}},
		`width = "legacy"`:                       {Radio: wifi.Settings{Width: wifi.WidthLegacy}},
		"width = 80\nchannel = 36":               {Radio: wifi.Settings{Width: wifi.Width80, Channel: 36}},
		"broadcast_rate = 5.5":                   {Radio: wifi.Settings{BroadcastRate: 11}},
		"broadcast_rate = 12\nmode = \"none\"":   {Radio: wifi.Settings{BroadcastRate: 12 * wifi.Mbps, Mode: wifi.ModeNone}},
		"basic_rates = [11, 5.5]":                {Radio: wifi.Settings{BasicRates: wifi.RatesOf(11, 11*wifi.Mbps)}},
		"transmit_status = false":                {NoTransmitStatus: true},
		"transmit_status = true\nbasic_rates=[]": {},
	} {
		want.Name = "wlan0"
		got, err := Parse("castord.toml", wlan0+lines)
		if err != nil || got.Interfaces[0] != want {
			t.Fatalf("%q gives %+v, %v", lines, got, err)
		}
		if again, err := Parse("castord.toml", string(got.Render())); err != nil || !reflect.DeepEqual(again, got) {
			t.Errorf("%q is written as %s", lines, got.Render())
		}
	}
}

func TestMistakesInRadioKeysNameTheLineAndTheFix(t *testing.T) {
	for lines, want := range map[string]string{
		`width = "HT40"`:                    `:3: width "HT40" is unknown: use 20, 40, 80`,
		"channel = 6\nwidth = 80":           ":4: width 80 exists only at 5 GHz",
		"broadcast_rate = 12000":            ":3: broadcast_rate: 12000 is not a rate in Mbit/s: use one of [1, 2, 5.5, 6,",
		"broadcast_rate = nan":              "NaN is not a rate",
		`broadcast_rate = "6"`:              ":3: broadcast_rate takes Mbit/s as a number without quotes",
		"channel = 36\nbroadcast_rate = 11": ":4: channel 36 has no rate of 11 Mbit/s: use one of [6, 9,",
		"basic_rates = 1":                   ":3: basic_rates must be a list",
		"basic_rates = [1, 3]":              ":3: basic_rates: 3 is not a rate",
		`transmit_status = "off"`:           "write transmit_status = false",
	} {
		if _, err := Parse("castord.toml", wlan0+lines); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", lines, err, want)
		}
	}
}
