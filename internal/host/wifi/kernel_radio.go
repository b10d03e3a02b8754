package wifi

import (
	"errors"
	"net"
	"os"
	"slices"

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
	_, err = os.Stat("/usr/bin/raspi-config")
	return Radio{
		IBSS:          slices.Contains(phys[at].SupportedIftypes, mdwifi.InterfaceTypeAdHoc),
		Mesh:          slices.Contains(phys[at].SupportedIftypes, mdwifi.InterfaceTypeMeshPoint),
		Channels:      usableChannels(phys[at]),
		Switch:        readKillSwitch(root, phys[at].Name),
		Holder:        findHolder(root, link),
		Siblings:      siblings(link, interfaces),
		P2PDevice:     p2pDevice(link, interfaces),
		NoCountry:     k.lacksCountry(),
		RaspberryPiOS: err == nil,
		SplitCells:    k.splitCells(link),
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

func (k *Kernel) lacksCountry() bool {
	const world = "00"
	domain, err := k.client.GetRegulatoryDomain()
	return k.checked(err) == nil && domain.Region == world
}

// splitCells does not scan, which takes privileges.
func (k *Kernel) splitCells(link Link) []BSSID {
	if link.BSSID == (BSSID{}) {
		return nil
	}
	var split []BSSID
	for _, b := range k.beacons(link) {
		if b.ssid == link.SSID && b.age < recently && b.bssid != link.BSSID {
			split = append(split, b.bssid)
		}
	}
	return split
}

func p2pDevice(link Link, interfaces []*mdwifi.Interface) uint64 {
	for _, other := range interfaces {
		if other.PHY == link.PHY && other.Type == mdwifi.InterfaceTypeP2PDevice {
			// The upper half is the radio's number, which an int may have lost.
			return uint64(other.PHY)<<32 | uint64(uint32(other.Device))
		}
	}
	return 0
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
