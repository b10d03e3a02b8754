package wifi

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// Check names the kind of a Problem. Scripts may rely on these words.
type Check string

// The kinds of problem.
const (
	CheckModes      Check = "modes"
	CheckRFKill     Check = "rfkill"
	CheckHolder     Check = "holder"
	CheckChannel    Check = "channel"
	CheckCell       Check = "cell"
	CheckBSSID      Check = "bssid"
	CheckForwarding Check = "forwarding"
	CheckPowerSave  Check = "power_save"
)

// Problem is something wrong with a radio, and what to do about it. Text that
// came over the air is quoted.
type Problem struct {
	Check  Check  `json:"check"`
	Text   string `json:"text"`
	Remedy string `json:"remedy"`
}

// chooseMode returns the mode in which the radio would join, or "" if it lacks
// the one that is wanted.
func chooseMode(wanted Mode, radio Radio) Mode {
	switch {
	case radio.IBSS && wanted != ModeMesh:
		return ModeIBSS
	case radio.Mesh && wanted != ModeIBSS:
		return ModeMesh
	}
	return ""
}

// obstacles lists the reasons not to try joining.
func obstacles(link Link, radio Radio, settings Settings) []Problem {
	var found []Problem
	if chooseMode(settings.Mode, radio) == "" {
		found = append(found, missingMode(link, radio))
	}
	found = append(found, switchedOff(link, radio)...)
	if !settings.TakeOver {
		found = append(found, inUse(link, radio.Holder)...)
	}
	if !slices.Contains(radio.Channels, settings.Channel) {
		found = append(found, Problem{
			CheckChannel,
			fmt.Sprintf("%s may not start a cell on channel %d; it may on: %s", link.Name, settings.Channel, list(radio.Channels)),
			"set one of those as channel on every node, or name your country: " + setCountry(radio),
		})
	}
	return found
}

func missingMode(link Link, radio Radio) Problem {
	switch {
	case radio.IBSS:
		return Problem{CheckModes, link.Name + "'s driver has no 802.11s, but IBSS will work", `set mode = "ibss" on every node`}
	case radio.Mesh:
		return Problem{CheckModes, link.Name + "'s driver has no IBSS, but 802.11s will work", `set mode = "mesh" on every node`}
	}
	return Problem{
		CheckModes, link.Name + "'s driver has neither IBSS nor 802.11s",
		`use another adapter, or connect this one to an access point yourself and set mode = "none"`,
	}
}

// setCountry returns a command whose effect lasts beyond a reboot.
func setCountry(radio Radio) string {
	const placeholder = "  # with its two letters for CC"
	if radio.RaspberryPiOS {
		return "raspi-config nonint do_wifi_country CC" + placeholder
	}
	return "iw reg set CC && echo options cfg80211 ieee80211_regdom=CC >/etc/modprobe.d/wifi-country.conf" + placeholder
}

func switchedOff(link Link, radio Radio) []Problem {
	switch kill := radio.Switch; {
	case kill.Hard:
		return []Problem{{CheckRFKill, link.Name + " is switched off in hardware (rfkill)", "turn on the Wi-Fi switch or key, or enable Wi-Fi in the firmware's set-up"}}
	case kill.Soft && radio.NoCountry && radio.RaspberryPiOS:
		return []Problem{{CheckRFKill, link.Name + " is switched off (rfkill), as Raspberry Pi OS does at each boot until a country is set", setCountry(radio)}}
	case kill.Soft:
		return []Problem{{CheckRFKill, link.Name + " is switched off in software (rfkill)", "rfkill unblock " + kill.ID}}
	}
	return nil
}

// inUse also spares a radio whose manager has not connected it yet. Otherwise
// whoever starts first at boot would win, or both would fight over it.
func inUse(link Link, holder Holder) []Problem {
	var text string
	switch {
	case link.connectedToAccessPoint():
		text = fmt.Sprintf("%s is connected to the access point %q", link.Name, link.SSID)
	case link.servesAsAccessPoint():
		text = link.Name + " serves as an access point"
	case holder.Certain:
		return []Problem{{CheckHolder, link.Name + " is held by " + holder.Name, holder.Release}}
	default:
		return nil
	}
	remedy := "set take_over = true for this interface"
	if holder.Name != "" {
		text += ", through " + holder.Name
		remedy = holder.Release
	}
	return []Problem{{CheckHolder, text, "use another radio, or give up that connection: " + remedy}}
}

// refusal explains an error from the kernel.
func refusal(link Link, radio Radio, err error) Problem {
	text := fmt.Sprintf("%s cannot join: %v", link.Name, err)
	busy := errors.Is(err, unix.EBUSY) || errors.Is(err, unix.EALREADY)
	switch {
	case errors.Is(err, unix.ERFKILL):
		return Problem{CheckRFKill, link.Name + " is switched off (rfkill)", "rfkill unblock wlan"}
	case errors.Is(err, unix.EPERM):
		return Problem{CheckCell, text, "run castord as root or with CAP_NET_ADMIN"}
	case busy && len(radio.Siblings) > 0:
		return Problem{
			CheckHolder, text + "; the same radio also runs " + strings.Join(radio.Siblings, ", "),
			"ip link set " + radio.Siblings[0] + " down",
		}
	case busy && radio.P2PDevice != 0:
		return Problem{
			CheckHolder, text + "; the same radio has a Wi-Fi Direct (P2P) device, which wpa_supplicant makes",
			fmt.Sprintf("iw wdev %#x del  # to make it last, add p2p_disabled=1 to wpa_supplicant's config, or keep it off %s: see RADIOS in castord(8)", radio.P2PDevice, link.Name),
		}
	case busy && radio.Holder.Name != "":
		return Problem{CheckHolder, text + "; it is held by " + radio.Holder.Name, radio.Holder.Release}
	}
	return Problem{CheckCell, text, "look for the driver's reason in dmesg, and try the other mode or another channel on every node"}
}

// flaws lists what is wrong with a radio that is in use, whoever set it up.
func flaws(link Link, settings Settings) []Problem {
	var found []Problem
	if settings.Mode != ModeNone {
		found = strayed(link, settings)
	}
	if link.Role == RoleMesh && link.inCell() && (link.Forwards || link.Learns) {
		found = append(found, Problem{
			CheckForwarding,
			"802.11s does its own routing on " + link.Name + ", underneath Castor",
			"iw dev " + link.Name + " set mesh_param mesh_fwding=0 mesh_nolearn=1  # the latter needs Linux 5.9",
		})
	}
	if link.PowerSave {
		found = append(found, Problem{
			CheckPowerSave,
			"power saving is on for " + link.Name + ", which can delay each frame by 100 ms",
			"iw dev " + link.Name + " set power_save off",
		})
	}
	return found
}

// strayed compares the cell that the driver joined with the one it was given.
func strayed(link Link, settings Settings) []Problem {
	var found []Problem
	if settings.Mode == ModeAuto && link.Role == RoleMesh {
		found = append(found, Problem{
			CheckModes,
			link.Name + " uses 802.11s for lack of IBSS, and cannot hear nodes that use IBSS", `set mode = "mesh" on every node`,
		})
	}
	if link.Channel != 0 && link.Channel != settings.Channel {
		found = append(found, Problem{
			CheckChannel,
			fmt.Sprintf("%s is on channel %d instead of %d", link.Name, link.Channel, settings.Channel),
			fmt.Sprintf("set channel = %d on every node, or stop what else uses this radio", link.Channel),
		})
	}
	if settings.Width.stated() && link.Width != "" && link.Width != settings.Width {
		found = append(found, Problem{
			CheckChannel,
			fmt.Sprintf("%s uses %s instead of %s: its driver, or the country's rules, decide so", link.Name, link.Width, settings.Width),
			"remove width from this interface's table; radios of different widths still hear each other",
		})
	}
	if link.BSSID != (BSSID{}) && link.BSSID != settings.BSSID {
		found = append(found, Problem{
			CheckBSSID,
			fmt.Sprintf("%s is in cell %s instead of %s: its driver ignores a fixed BSSID", link.Name, link.BSSID, settings.BSSID),
			"none is needed: castord merges the mesh's cells when they meet, without a restart",
		})
	}
	return found
}

func split(link Link, radio Radio) []Problem {
	if len(radio.SplitCells) == 0 {
		return nil
	}
	return []Problem{{
		CheckBSSID,
		fmt.Sprintf("%q has split: %s is in cell %s, and also hears cell %s", link.SSID, link.Name, link.BSSID, radio.SplitCells[0]),
		"if that lasts for minutes, run castord doctor on the other nodes: one has another bssid in its config, or is a Raspberry Pi with an older castord",
	}}
}

func list(channels []int) string {
	if len(channels) == 0 {
		return "none"
	}
	words := make([]string, len(channels))
	for i, channel := range channels {
		words[i] = strconv.Itoa(channel)
	}
	return strings.Join(words, " ")
}
