package wifi

import (
	"github.com/mdlayher/netlink"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

func (k *Kernel) setUp(link Link, up bool) error {
	device := &rtnetlink.Device{LinkAttrs: rtnetlink.LinkAttrs{Index: link.Index}}
	if up {
		return rtnetlink.LinkSetUp(device)
	}
	return rtnetlink.LinkSetDown(device)
}

func (*Kernel) setMTU(link Link, mtu int) error {
	return rtnetlink.LinkSetMTU(&rtnetlink.Device{LinkAttrs: rtnetlink.LinkAttrs{Index: link.Index}}, mtu)
}

func (k *Kernel) setRole(link Link, role Role) error {
	return k.set(unix.NL80211_CMD_SET_INTERFACE, link, func(a *netlink.AttributeEncoder) {
		a.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(role))
	})
}

func (k *Kernel) setPowerSave(link Link, on bool) error {
	state := uint32(unix.NL80211_PS_DISABLED)
	if on {
		state = unix.NL80211_PS_ENABLED
	}
	return k.set(unix.NL80211_CMD_SET_POWER_SAVE, link, func(a *netlink.AttributeEncoder) {
		a.Uint32(unix.NL80211_ATTR_PS_STATE, state)
	})
}

func (k *Kernel) setBroadcastRate(link Link, rate BitRate) error {
	return k.set(unix.NL80211_CMD_SET_MCAST_RATE, link, func(a *netlink.AttributeEncoder) {
		a.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(10*rate.Megabits()))
	})
}

var widthNumbers = map[Width]uint32{
	WidthLegacy: unix.NL80211_CHAN_WIDTH_20_NOHT,
	Width20:     unix.NL80211_CHAN_WIDTH_20,
	Width40:     unix.NL80211_CHAN_WIDTH_40,
	Width80:     unix.NL80211_CHAN_WIDTH_80,
}

func (k *Kernel) join(link Link, mode Mode, settings Settings) error {
	command, describe := uint8(unix.NL80211_CMD_JOIN_IBSS), describeIBSS
	if mode == ModeMesh {
		command, describe = unix.NL80211_CMD_JOIN_MESH, describeMesh
	}
	return k.set(command, link, func(a *netlink.AttributeEncoder) {
		a.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(frequencyOf(settings.Channel)))
		a.Uint32(unix.NL80211_ATTR_CHANNEL_WIDTH, widthNumbers[settings.Width])
		a.Uint32(unix.NL80211_ATTR_CENTER_FREQ1, uint32(settings.Width.centre(settings.Channel)))
		describe(a, settings)
	})
}

// With both channel and BSSID fixed, mac80211 neither scans nor merges cells:
// nodes that start out of each other's range are in one cell when they meet.
func describeIBSS(a *netlink.AttributeEncoder, settings Settings) {
	a.Bytes(unix.NL80211_ATTR_SSID, []byte(settings.SSID))
	a.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
	a.Bytes(unix.NL80211_ATTR_MAC, settings.BSSID[:])
}

func describeMesh(a *netlink.AttributeEncoder, settings Settings) {
	a.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(settings.SSID))
	if settings.BasicRates != 0 {
		var rates []byte
		for _, rate := range settings.BasicRates.rates() {
			rates = append(rates, byte(rate))
		}
		a.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, rates)
	}
	a.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(config *netlink.AttributeEncoder) error {
		config.Uint8(unix.NL80211_MESHCONF_FORWARDING, 0)
		config.Uint8(unix.NL80211_MESHCONF_NOLEARN, 1)
		return nil
	})
}
