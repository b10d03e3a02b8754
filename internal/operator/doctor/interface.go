package doctor

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"castor/internal/host/radio"
	"castor/internal/host/wifi"
	"castor/internal/link"
	"castor/internal/operator/config"
	"castor/internal/operator/control"
)

// fullMTU is the link MTU for which the TUN device's MTU is chosen.
const fullMTU = 1500

func (e *examination) checkInterface(configured config.Interface) {
	name := configured.Name
	defer e.about(name)()
	link, err := e.host.Interface(name)
	if err != nil {
		remedy := "look for the kernel's reason in dmesg"
		if errors.Is(err, radio.ErrMissing) {
			remedy = "plug it in, or correct its name in " + e.node.Layout.Config + e.radioHint()
		} else if errors.Is(err, radio.ErrNotEthernet) {
			remedy = "name a radio or a cable in " + e.node.Layout.Config + " instead; to cross a VPN or a tunnel, use its TAP mode, or a VXLAN or GRETAP interface over it" + e.radioHint()
		}
		e.add(Error, "interface", name+": "+err.Error(), remedy)
		return
	}
	if link.Master != 0 {
		e.add(Error, "interface", name+" is a port of a bridge or bond, which takes its frames",
			"name the bridge in the config instead, or: ip link set "+name+" nomaster")
	}
	settings := e.settingsOf(configured)
	switch report, err := wifi.Examine(e.radios, name, settings); {
	case errors.Is(err, wifi.ErrNotWiFi):
		e.addProblems(Error, wifi.WiredProblems(name, settings))
		e.checkCarrier(link)
	case err != nil:
		e.add(Error, "interface", fmt.Sprintf("cannot read the state of %s: %v", name, err), "look for the driver's reason in dmesg")
	default:
		e.checkRadio(report, settings)
	}
	e.checkInUse()
	e.checkMTU(link)
}

func (e *examination) checkMTU(device radio.Link) {
	text := fmt.Sprintf("%s has an MTU of %d", device.Name, device.MTU)
	remedy := fmt.Sprintf("ip link set %s mtu %d", device.Name, fullMTU)
	switch {
	case device.MTU < link.MinMTU:
		e.add(Error, "mtu", fmt.Sprintf("%s, and castord needs %d", text, link.MinMTU), remedy)
	case device.MTU < fullMTU:
		e.add(Warning, "mtu", text+", so large packets may be sent in fragments", remedy)
	default:
		e.pass("mtu", text)
	}
}

func (e *examination) checkCarrier(link radio.Link) {
	switch {
	case !link.Up:
		e.add(Error, "interface", link.Name+" is down", "ip link set "+link.Name+" up")
	case !link.Carrier:
		e.add(Error, "interface", link.Name+" has no carrier", "check the cable, and the device at its other end")
	case !e.found("interface"):
		e.pass("interface", link.Name+" is wired, and up")
	}
}

// checkInUse looks for what only the daemon knows.
func (e *examination) checkInUse() {
	running, listed := e.running()
	switch {
	case e.node.StatusErr != nil:
	case !listed:
		e.add(Error, "interface", e.subject+" is in the config, but the running castord does not know it", "reload castord")
	case running.State == control.StateError:
		e.add(Error, "interface", running.Problem, "deal with that cause; castord keeps trying")
	}
}

// running returns the daemon's view of the subject.
func (e *examination) running() (control.Interface, bool) {
	interfaces := e.node.Status.Interfaces
	if at := slices.IndexFunc(interfaces, func(i control.Interface) bool { return i.Name == e.subject }); at >= 0 {
		return interfaces[at], true
	}
	return control.Interface{}, false
}

func (e *examination) radioHint() string {
	if names, _ := e.radios.Names(); len(names) > 0 {
		return "; this machine's Wi-Fi is " + strings.Join(names, ", ")
	}
	return ""
}
