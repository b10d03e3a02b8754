// Package wifi puts a Wi-Fi interface into the mesh's cell and keeps it there.
//
// A Keeper looks at its interface once a second, compares what it sees with the
// Settings, and joins when nothing stands in the way. The comparison is made of
// pure functions, which Examine shares with it.
package wifi

import (
	"cmp"
	"errors"
	"fmt"
	"net"
)

// Mode says how a radio reaches its neighbours.
type Mode string

// The modes, as spelt in castord.toml.
const (
	ModeAuto Mode = "auto" // IBSS if the radio has it, else 802.11s; a wired interface is left alone
	ModeIBSS Mode = "ibss"
	ModeMesh Mode = "mesh" // 802.11s, with its own forwarding off
	ModeNone Mode = "none" // someone else sets the interface up
)

// BSSID names an IBSS cell. The zero value means "not set".
type BSSID [6]byte

const (
	groupBit = 0x01
	localBit = 0x02

	maxSSIDBytes = 32
)

// ParseBSSID reads a BSSID such as "02:ca:57:00:00:01".
func ParseBSSID(text string) (BSSID, error) {
	mac, err := net.ParseMAC(text)
	if err != nil || len(mac) != len(BSSID{}) {
		return BSSID{}, fmt.Errorf("bssid %q is not six bytes in hex, such as 02:ca:57:00:00:01", text)
	}
	bssid := BSSID(mac)
	if !bssid.valid() {
		return BSSID{}, fmt.Errorf("bssid %s is not a unicast address: start it with 02", text)
	}
	return bssid, nil
}

// localBSSID makes one that belongs to no manufacturer from the start of a hash.
func localBSSID(hash []byte) BSSID {
	bssid := BSSID(hash)
	bssid[0] = bssid[0]&^groupBit | localBit
	return bssid
}

func (b BSSID) valid() bool { return b != BSSID{} && b[0]&groupBit == 0 }

// String returns the usual notation, or "" when the BSSID is not set.
func (b BSSID) String() string {
	if b == (BSSID{}) {
		return ""
	}
	return net.HardwareAddr(b[:]).String()
}

// Settings describe the cell that an interface belongs in. A field left zero
// stands for the mesh's default.
type Settings struct {
	Mode    Mode
	SSID    string // the mesh ID in 802.11s
	Channel int
	BSSID   BSSID // 802.11s has none
	// TakeOver allows taking a radio that is connected to an access point,
	// serves as one, or is held by a network manager.
	TakeOver bool
	Width    Width
	// BroadcastRate is the one setting that also applies with ModeNone.
	BroadcastRate BitRate
	// BasicRates must be the same on all mesh points of 802.11s.
	BasicRates RateSet
}

// Validate reports the first setting that no radio could apply.
func (s Settings) Validate() error {
	switch s.Mode {
	case "", ModeAuto, ModeIBSS, ModeMesh, ModeNone:
	default:
		return fmt.Errorf(`mode %q is unknown: use "auto", "ibss", "mesh" or "none"`, s.Mode)
	}
	switch {
	case len(s.SSID) > maxSSIDBytes:
		return fmt.Errorf("ssid has %d bytes, and Wi-Fi allows %d", len(s.SSID), maxSSIDBytes)
	case s.Channel != 0 && frequencyOf(s.Channel) == 0:
		return fmt.Errorf("channel %d does not exist: use 1 to 14, or a 20 MHz channel of the 5 GHz band (36, 40, ... 177)", s.Channel)
	case s.BSSID[0]&groupBit != 0:
		return fmt.Errorf("bssid %s is not a unicast address: start it with 02", s.BSSID)
	case s.Mode == ModeMesh && s.BSSID != BSSID{}:
		return errors.New(`bssid has no meaning with mode "mesh": remove it`)
	case s.Mode == ModeIBSS && s.BasicRates != 0:
		return errors.New(`basic_rates is only for 802.11s: remove it, or set mode = "mesh"`)
	case s.Mode == ModeNone && (s.Width.stated() || s.BasicRates != 0):
		return errors.New(`width and basic_rates have no effect with mode "none": remove them, or choose another mode`)
	case s.Mode == ModeNone && s != Settings{Mode: ModeNone, Width: s.Width, BroadcastRate: s.BroadcastRate}:
		return errors.New(`ssid, channel, bssid and take_over have no effect with mode "none": remove them, or choose another mode`)
	}
	if missing := (RatesOf(s.BroadcastRate) | s.BasicRates) &^ ratesOn(s.Channel); missing != 0 {
		return fmt.Errorf("channel %d has no rate of %s Mbit/s: use one of %s", s.Channel, missing.lowest(), ratesOn(s.Channel))
	}
	return s.Width.validate(s.Channel)
}

// WithDefaults fills the unset fields from the mesh's anchor, so that all
// members agree without being told. Changing this splits existing meshes.
func (s Settings) WithDefaults(anchor [32]byte) Settings {
	// These do not overlap, and every country allows them.
	channels := [...]int{1, 6, 11}
	s.Mode = cmp.Or(s.Mode, ModeAuto)
	s.SSID = cmp.Or(s.SSID, fmt.Sprintf("castor-%x", anchor[:4]))
	s.Channel = cmp.Or(s.Channel, channels[int(anchor[14])%len(channels)])
	s.BSSID = cmp.Or(s.BSSID, localBSSID(anchor[8:]))
	return s
}
