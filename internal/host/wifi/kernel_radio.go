package wifi

import (
	"errors"
	"net"
	"os"
	"slices"
	"time"

	mdwifi "github.com/mdlayher/wifi"
)

// Radio implements Observer.
func (k *Kernel) Radio(link Link) (Radio, error) {
	if err := k.connect(); err != nil {
		return Radio{}, err
	}
	phys, err := k.client.PHYs()
	if k.checked(err) != nil {
		return Radio{}, err
	}
	at := slices.IndexFunc(phys, func(phy *mdwifi.PHY) bool { return phy.Index == link.PHY })
	if at < 0 {
		return Radio{}, ErrNoInterface
	}
	interfaces, err := k.client.Interfaces()
	if k.checked(err) != nil {
		return Radio{}, err
	}
	root := os.DirFS("/")
	return Radio{
		IBSS:       slices.Contains(phys[at].SupportedIftypes, mdwifi.InterfaceTypeAdHoc),
		Mesh:       slices.Contains(phys[at].SupportedIftypes, mdwifi.InterfaceTypeMeshPoint),
		Channels:   usableChannels(phys[at]),
		Switch:     readKillSwitch(root, phys[at].Name),
		Holder:     findHolder(root, link),
		Siblings:   siblings(link, interfaces),
		SplitCells: k.splitCells(link),
	}, nil
}

// Names lists the machine's Wi-Fi interfaces.
func (k *Kernel) Names() ([]string, error) {
	if err := k.connect(); errors.Is(err, ErrNotWiFi) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	interfaces, err := k.client.Interfaces()
	var names []string
	for _, found := range interfaces {
		if found.Index != 0 { // a P2P device is no network interface
			names = append(names, found.Name)
		}
	}
	slices.Sort(names)
	return names, k.checked(err)
}

// splitCells does not scan, which would interrupt traffic: a radio in IBSS
// notes the beacons on its own channel anyway.
func (k *Kernel) splitCells(link Link) []BSSID {
	const recently = 5 * time.Second
	if link.BSSID == (BSSID{}) || k.connect() != nil {
		return nil
	}
	cells, err := k.client.AccessPoints(&mdwifi.Interface{Index: link.Index})
	if k.checked(err) != nil {
		return nil
	}
	var split []BSSID
	for _, cell := range cells {
		if cell.SSID == link.SSID && cell.LastSeen < recently && len(cell.BSSID) == len(BSSID{}) && BSSID(cell.BSSID) != link.BSSID {
			split = append(split, BSSID(cell.BSSID))
		}
	}
	return split
}

func usableChannels(phy *mdwifi.PHY) []int {
	var channels []int
	for _, band := range phy.BandAttributes {
		for _, f := range band.FrequencyAttributes {
			if channel := channelOf(f.Frequency); channel != 0 && !f.Disabled && !f.NoIR && !f.RadarDetection {
				channels = append(channels, channel)
			}
		}
	}
	return channels
}

func siblings(link Link, interfaces []*mdwifi.Interface) []string {
	var names []string
	for _, other := range interfaces {
		if other.PHY != link.PHY || other.Index == link.Index || other.Index == 0 {
			continue
		}
		if device, err := net.InterfaceByIndex(other.Index); err == nil && device.Flags&net.FlagUp != 0 {
			names = append(names, other.Name)
		}
	}
	return names
}
