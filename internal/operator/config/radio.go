package config

import (
	"fmt"

	"castor/internal/host/wifi"
	"castor/internal/trust/identity"
	"castor/internal/trust/order"
	"castor/internal/wire"
)

// readRadio validates after each key, so that the blame falls on the right line.
func readRadio(entry *table) wifi.Settings {
	var accepted wifi.Settings
	try := func(key string, set func(*wifi.Settings)) {
		candidate := accepted
		set(&candidate)
		if err := ValidateRadio(candidate); err != nil {
			entry.reject(key, err)
			return
		}
		accepted = candidate
	}
	try("mode", func(s *wifi.Settings) {
		mode, _ := field[string](entry, "mode")
		s.Mode = wifi.Mode(mode)
	})
	try("ssid", func(s *wifi.Settings) { s.SSID, _ = field[string](entry, "ssid") })
	try("channel", func(s *wifi.Settings) { s.Channel = entry.integer("channel") })
	try("bssid", func(s *wifi.Settings) { s.BSSID = parsed(entry, "bssid", wifi.ParseBSSID) })
	try("take_over", func(s *wifi.Settings) { s.TakeOver, _ = field[bool](entry, "take_over") })
	try("width", func(s *wifi.Settings) { s.Width = readWidth(entry) })
	try("broadcast_rate", func(s *wifi.Settings) {
		if raw, found := entry.lookUp("broadcast_rate"); found {
			s.BroadcastRate = readRate(entry, "broadcast_rate", raw)
		}
	})
	try("basic_rates", func(s *wifi.Settings) { s.BasicRates = readRates(entry, "basic_rates") })
	return accepted
}

// readWidth takes a number or a word.
func readWidth(entry *table) wifi.Width {
	if raw, found := entry.lookUp("width"); found {
		return wifi.Width(fmt.Sprint(raw))
	}
	return ""
}

func readRate(entry *table, key string, raw any) wifi.BitRate {
	megabits, ok := raw.(float64)
	if whole, isWhole := raw.(int64); isWhole {
		megabits, ok = float64(whole), true
	}
	if !ok {
		entry.reject(key, fmt.Errorf("%s takes Mbit/s as a number without quotes, such as 6 or 5.5, not %q", key, fmt.Sprint(raw)))
		return 0
	}
	rate, err := wifi.ParseBitRate(megabits)
	if err != nil {
		entry.reject(key, fmt.Errorf("%s: %w", key, err))
	}
	return rate
}

func readRates(entry *table, key string) (rates wifi.RateSet) {
	raw, found := entry.lookUp(key)
	list, ok := raw.([]any)
	if found && !ok {
		entry.reject(key, fmt.Errorf("%s must be a list: write %s = [6, 12, 24]", key, key))
	}
	for _, item := range list {
		rates |= wifi.RatesOf(readRate(entry, key, item))
	}
	return rates
}

// ValidateRadio accepts settings that a radio can apply and a file can hold.
func ValidateRadio(settings wifi.Settings) error {
	if !isPlainText(settings.SSID) {
		return fmt.Errorf("ssid %q has control characters: use plain text", settings.SSID)
	}
	return settings.Validate()
}

// Cell returns a radio's settings with the mesh's defaults, on the channel to which the mesh has been moved.
func Cell(settings wifi.Settings, anchor identity.Anchor, moves order.Moves) wifi.Settings {
	settings = settings.WithDefaults(anchor)
	settings.Channel = int(moves.Channel(wire.Channel(settings.Channel)))
	return settings
}
