package wifi

import (
	"time"

	"github.com/mdlayher/netlink"
	mdwifi "github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"
)

// scan asks who is on the link's own channel, and does not wait for the answers.
func (k *Kernel) scan(link Link) error {
	return k.set(unix.NL80211_CMD_TRIGGER_SCAN, link, func(a *netlink.AttributeEncoder) {
		a.Nested(unix.NL80211_ATTR_SCAN_FREQUENCIES, func(list *netlink.AttributeEncoder) error {
			list.Uint32(1, uint32(frequencyOf(link.Channel)))
			return nil
		})
		a.Nested(unix.NL80211_ATTR_SCAN_SSIDS, func(list *netlink.AttributeEncoder) error {
			list.Bytes(1, nil) // any
			return nil
		})
		if link.Role == RoleMesh {
			// A mesh point beacons only once a second, and answers only a probe with a mesh ID, be it empty.
			a.Bytes(unix.NL80211_ATTR_IE, []byte{elementMeshID, 0})
		}
	})
}

// beacons returns what scans have found. In IBSS, mac80211 also notes beacons without one.
func (k *Kernel) beacons(link Link) []beacon {
	replies, _ := k.request(unix.NL80211_CMD_GET_SCAN, netlink.Dump, link.Index, nil) // a radio that can't tell has heard nothing
	var heard []beacon
	for _, reply := range replies {
		var b beacon
		if visitNested(reply.Data, unix.NL80211_ATTR_BSS, b.decode) == nil {
			heard = append(heard, b)
		}
	}
	return heard
}

func (b *beacon) decode(attribute *netlink.AttributeDecoder) {
	switch attribute.Type() {
	case unix.NL80211_BSS_BSSID:
		copy(b.bssid[:], attribute.Bytes())
	case unix.NL80211_BSS_FREQUENCY:
		b.channel = channelOf(int(attribute.Uint32()))
	case unix.NL80211_BSS_SEEN_MS_AGO:
		b.age = time.Duration(attribute.Uint32()) * time.Millisecond
	case unix.NL80211_BSS_STATUS:
		b.joined = true
	case unix.NL80211_BSS_INFORMATION_ELEMENTS:
		b.readElements(attribute.Bytes())
	}
}

// stations is empty for a driver that does not list them.
func (k *Kernel) stations(link Link) map[[6]byte]station {
	if !link.Up {
		return nil
	}
	replies, _ := k.request(unix.NL80211_CMD_GET_STATION, netlink.Dump, link.Index, nil)
	byMAC := make(map[[6]byte]station, len(replies))
	for _, reply := range replies {
		info, err := mdwifi.ParseStationInfo(reply.Data)
		if err != nil || len(info.HardwareAddr) != len(BSSID{}) {
			continue
		}
		s := station{
			dBm: info.Signal, average: info.SignalAverage, megabits: float64(info.TransmitBitrate) / 1e6,
			age: info.Connected, idle: info.Inactive, failures: info.TransmitFailed,
		}
		if visitNested(reply.Data, unix.NL80211_ATTR_STA_INFO, s.decodePeerLink) == nil {
			byMAC[[6]byte(info.HardwareAddr)] = s
		}
	}
	return byMAC
}

func (s *station) decodePeerLink(attribute *netlink.AttributeDecoder) {
	if attribute.Type() == unix.NL80211_STA_INFO_PLINK_STATE {
		s.peering = attribute.Uint8() != unix.NL80211_PLINK_ESTAB
	}
}

// sendFrame sends a management frame. The kernel's reply stands in for an acknowledgement.
func (k *Kernel) sendFrame(link Link, frame []byte) error {
	_, err := k.request(unix.NL80211_CMD_FRAME, 0, link.Index, func(a *netlink.AttributeEncoder) {
		a.Bytes(unix.NL80211_ATTR_FRAME, frame)
	})
	return err
}

// visitNested calls visit for each attribute within the outer one of a message.
func visitNested(message []byte, outer uint16, visit func(*netlink.AttributeDecoder)) error {
	attributes, err := netlink.NewAttributeDecoder(message)
	if err != nil {
		return err
	}
	for attributes.Next() {
		if attributes.Type() == outer {
			attributes.Nested(func(inner *netlink.AttributeDecoder) error {
				for inner.Next() {
					visit(inner)
				}
				return nil
			})
		}
	}
	return attributes.Err()
}
