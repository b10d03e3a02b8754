package doctor

import (
	"cmp"
	"fmt"
	"slices"

	"castor/internal/host/wifi"
	"castor/internal/operator/config"
)

// settingsOf fills in the mesh's defaults. Without the keys they are unknown,
// and the radio's present cell gets the benefit of the doubt.
func (e *examination) settingsOf(configured config.Interface) wifi.Settings {
	settings := configured.Radio
	if e.node.KeysErr != nil {
		if link, err := e.radios.Link(configured.Name); err == nil && link.Role != wifi.RoleStation {
			settings.SSID = cmp.Or(settings.SSID, link.SSID)
			settings.Channel = cmp.Or(settings.Channel, link.Channel)
			settings.BSSID = cmp.Or(settings.BSSID, link.BSSID)
		}
	}
	return config.Cell(settings, e.node.Anchor, e.node.Moves)
}

// surveyRadios helps to choose an interface before there is a config.
func (e *examination) surveyRadios() {
	names, _ := e.radios.Names() // the missing config is the finding that matters
	for _, name := range names {
		done := e.about(name)
		if report, err := wifi.Examine(e.radios, name, e.settingsOf(config.Interface{Name: name})); err == nil {
			e.addProblems(Warning, report.Obstacles)
			e.passHardware(report)
		}
		done()
	}
}

func (e *examination) checkRadio(report wifi.Report, settings wifi.Settings) {
	e.addProblems(Error, report.Obstacles)
	e.addProblems(Warning, report.Flaws)
	if report.Joined {
		e.addDaemonsFlaws()
	}
	if settings.Mode != wifi.ModeNone {
		e.passHardware(report)
	}
	switch {
	case report.Joined:
		e.passCell(report.Link)
	case len(report.Obstacles) > 0:
	case settings.Mode == wifi.ModeNone:
		e.add(Error, string(wifi.CheckCell), e.subject+` is in no cell or network, and mode "none" keeps castord from joining one`,
			fmt.Sprintf(`connect it yourself, or set mode = "auto"; the mesh's default cell is %q on channel %d, with BSSID %s`, settings.SSID, settings.Channel, settings.BSSID))
	case e.node.StatusErr == nil:
		e.explainNotJoined()
	case e.node.KeysErr == nil:
		e.pass(string(wifi.CheckCell), fmt.Sprintf("%s will join %q on channel %d when castord runs", e.subject, settings.SSID, settings.Channel))
	}
}

// addDaemonsFlaws adds those that show only on scanning, or on changing a setting.
func (e *examination) addDaemonsFlaws() {
	running, _ := e.running()
	if running.WiFi == nil || running.WiFi.Phase != wifi.PhaseJoined && running.WiFi.Phase != wifi.PhaseUnmanaged {
		return
	}
	for _, problem := range running.WiFi.Problems {
		// The daemon's word on the other checks may be a second old.
		askDaemon := problem.Check == wifi.CheckCell || problem.Check == wifi.CheckModes
		if askDaemon && !slices.ContainsFunc(e.findings, func(f Finding) bool { return f.Text == problem.Text }) {
			e.add(Warning, string(problem.Check), problem.Text, problem.Remedy)
		}
	}
}

// explainNotJoined asks the daemon, since some refusals show only on trying.
func (e *examination) explainNotJoined() {
	if running, _ := e.running(); running.WiFi != nil && len(running.WiFi.Problems) > 0 {
		e.addProblems(Error, running.WiFi.Problems)
		return
	}
	e.add(Error, string(wifi.CheckCell), e.subject+" is not in the cell that the config describes",
		"reload castord if the config has changed; otherwise look again in a few seconds")
}

func (e *examination) passHardware(report wifi.Report) {
	modes := "IBSS and 802.11s"
	if !report.Radio.Mesh {
		modes = "IBSS, but not 802.11s"
	} else if !report.Radio.IBSS {
		modes = "802.11s, but not IBSS"
	}
	e.passUnlessFound(wifi.CheckModes, e.subject+"'s driver has "+modes)
	e.passUnlessFound(wifi.CheckRFKill, e.subject+" is switched on")
	e.passUnlessFound(wifi.CheckHolder, "no other program is known to hold "+e.subject)
}

func (e *examination) passCell(link wifi.Link) {
	if link.Role == wifi.RoleMesh {
		e.passUnlessFound(wifi.CheckCell, e.subject+" is in an 802.11s mesh")
		e.passUnlessFound(wifi.CheckForwarding, "802.11s leaves routing on "+e.subject+" to Castor")
	} else {
		e.passUnlessFound(wifi.CheckCell, fmt.Sprintf("%s is in %q", e.subject, link.SSID))
	}
	if link.Channel != 0 {
		text := fmt.Sprintf("%s is on channel %d", e.subject, link.Channel)
		if link.Width != "" {
			text += ", at " + link.Width.String()
		}
		e.passUnlessFound(wifi.CheckChannel, text)
	}
	if link.BSSID != (wifi.BSSID{}) {
		e.passUnlessFound(wifi.CheckBSSID, fmt.Sprintf("%s is in cell %s", e.subject, link.BSSID))
	}
	e.passUnlessFound(wifi.CheckPowerSave, "power saving is off for "+e.subject)
}

func (e *examination) passUnlessFound(check wifi.Check, text string) {
	if !e.found(string(check)) {
		e.pass(string(check), text)
	}
}

func (e *examination) addProblems(severity Severity, problems []wifi.Problem) {
	for _, problem := range problems {
		e.add(severity, string(problem.Check), problem.Text, problem.Remedy)
	}
}
