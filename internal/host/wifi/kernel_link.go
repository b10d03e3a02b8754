package wifi

import (
	"errors"
	"net"

	"github.com/mdlayher/netlink"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Link implements Observer.
func (k *Kernel) Link(name string) (Link, error) {
	device, err := rtnetlink.LinkByName(name)
	if errors.As(err, new(rtnetlink.LinkNotFoundError)) {
		return Link{}, ErrNoInterface
	} else if err != nil {
		return Link{}, err
	}
	link := Link{Name: name, Index: device.Attrs().Index, MTU: device.Attrs().MTU, Up: device.Attrs().Flags&net.FlagUp != 0}
	link.NoCarrier = link.Up && device.Attrs().RawFlags&unix.IFF_LOWER_UP == 0
	if link.Index == k.wired {
		return Link{}, ErrNotWiFi
	}
	err = k.get(unix.NL80211_CMD_GET_INTERFACE, link.Index, link.decodeInterface)
	if errors.Is(err, ErrNotWiFi) || errors.Is(err, unix.ENODEV) {
		// A radio that is being unplugged or moved to another namespace
		// also gives ENODEV, and may come back with the same index.
		if device.Type() != "device" || errors.Is(err, ErrNotWiFi) {
			k.wired = link.Index
		}
		return Link{}, ErrNotWiFi
	} else if err != nil {
		return Link{}, err
	}
	// A driver without power saving refuses the question.
	_ = k.get(unix.NL80211_CMD_GET_POWER_SAVE, link.Index, link.decodePowerSave)
	switch {
	case link.inCell() && link.Role == RoleMesh:
		link.Learns = true // unless the kernel is new enough to say otherwise
		err = k.get(unix.NL80211_CMD_GET_MESH_CONFIG, link.Index, link.decodeMeshConfig)
	case link.inCell():
		link.BSSID = k.joinedBSSID(link)
	}
	return link, err
}

func (l *Link) decodeInterface(attribute *netlink.AttributeDecoder) {
	switch attribute.Type() {
	case unix.NL80211_ATTR_WIPHY:
		l.PHY = int(attribute.Uint32())
	case unix.NL80211_ATTR_IFTYPE:
		l.Role = Role(attribute.Uint32())
	case unix.NL80211_ATTR_MAC:
		copy(l.MAC[:], attribute.Bytes())
	case unix.NL80211_ATTR_CHANNEL_WIDTH:
		for width, number := range widthNumbers {
			if number == attribute.Uint32() {
				l.Width = width
			}
		}
	case unix.NL80211_ATTR_SSID:
		l.SSID = string(attribute.Bytes())
	case unix.NL80211_ATTR_WIPHY_FREQ:
		l.Channel = channelOf(int(attribute.Uint32()))
	}
}

func (l *Link) decodePowerSave(attribute *netlink.AttributeDecoder) {
	if attribute.Type() == unix.NL80211_ATTR_PS_STATE {
		l.PowerSave = attribute.Uint32() == unix.NL80211_PS_ENABLED
	}
}

func (l *Link) decodeMeshConfig(attribute *netlink.AttributeDecoder) {
	if attribute.Type() != unix.NL80211_ATTR_MESH_CONFIG {
		return
	}
	attribute.Nested(func(parameter *netlink.AttributeDecoder) error {
		for parameter.Next() {
			switch parameter.Type() {
			case unix.NL80211_MESHCONF_FORWARDING:
				l.Forwards = parameter.Uint8() != 0
			case unix.NL80211_MESHCONF_NOLEARN:
				l.Learns = parameter.Uint8() == 0
			}
		}
		return nil
	})
}

func (*Kernel) driverName(link Link) string {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return ""
	}
	defer unix.Close(fd)
	info, err := unix.IoctlGetEthtoolDrvinfo(fd, link.Name)
	if err != nil {
		return ""
	}
	return unix.ByteSliceToString(info.Driver[:])
}

// joinedBSSID returns the zero BSSID while the driver is still looking.
func (k *Kernel) joinedBSSID(link Link) BSSID {
	for _, b := range k.beacons(link) {
		if b.joined {
			return b.bssid
		}
	}
	return BSSID{}
}
