package wifi

import "fmt"

// Report is the outcome of Examine.
type Report struct {
	Link  Link
	Radio Radio
	// Joined tells whether the radio is in the cell that the settings describe
	// or, if it is left alone, in any cell or network.
	Joined bool
	// Obstacles keep the radio from working; Flaws make it work badly.
	Obstacles, Flaws []Problem
}

// Examine judges an interface by a Keeper's rules, and changes nothing. The
// settings must have their defaults filled in.
func Examine(system Observer, name string, settings Settings) (Report, error) {
	link, err := system.Link(name)
	if err != nil {
		return Report{}, err
	}
	radio, err := system.Radio(link)
	if err != nil {
		return Report{}, err
	}
	report := Report{Link: link, Radio: radio}
	if settings.Mode == ModeNone {
		report.Joined = link.inCell() || link.connectedToAccessPoint() || link.servesAsAccessPoint()
		report.Obstacles = switchedOff(link, radio)
		report.Flaws = append(flaws(link, settings), split(link, radio)...)
		return report, nil
	}
	report.Obstacles = obstacles(link, radio, settings)
	report.Joined = isJoined(link, chooseMode(settings.Mode, radio), settings)
	if report.Joined {
		report.Flaws = append(flaws(link, settings), split(link, radio)...)
	}
	if settings.TakeOver {
		// The keeper goes ahead, but the holder may take the radio back.
		report.Flaws = append(report.Flaws, inUse(link, radio.Holder)...)
	}
	return report, nil
}

func isJoined(link Link, mode Mode, settings Settings) bool {
	// In IBSS, Linux shows the SSID as soon as it is asked for, and the rest once it has a cell.
	inIBSS := link.SSID == settings.SSID && (link.Channel != 0 || link.BSSID != BSSID{})
	return link.inCell() && link.Role.mode() == mode && (mode == ModeMesh || inIBSS)
}

// WiredProblems lists what is wrong with the settings of an interface that
// turned out not to be Wi-Fi.
func WiredProblems(name string, settings Settings) []Problem {
	if settings.Mode == ModeIBSS || settings.Mode == ModeMesh {
		return []Problem{{
			CheckModes, fmt.Sprintf("%s is not a Wi-Fi interface, so mode %q cannot apply", name, settings.Mode),
			`name the right interface, or set mode = "auto"`,
		}}
	}
	return nil
}
