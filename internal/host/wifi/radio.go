package wifi

import (
	"errors"

	"golang.org/x/sys/unix"
)

// What looking at an interface can find in place of a radio.
var (
	ErrNoInterface = errors.New("no such interface")
	ErrNotWiFi     = errors.New("not a Wi-Fi interface")
)

// Role is an interface type of nl80211.
type Role uint32

// The roles that matter here.
const (
	RoleIBSS        Role = unix.NL80211_IFTYPE_ADHOC
	RoleStation     Role = unix.NL80211_IFTYPE_STATION
	RoleAccessPoint Role = unix.NL80211_IFTYPE_AP
	RoleMesh        Role = unix.NL80211_IFTYPE_MESH_POINT
	roleP2PClient   Role = unix.NL80211_IFTYPE_P2P_CLIENT
	roleP2POwner    Role = unix.NL80211_IFTYPE_P2P_GO
)

func (r Role) mode() Mode {
	return map[Role]Mode{RoleIBSS: ModeIBSS, RoleMesh: ModeMesh}[r]
}

func (m Mode) role() Role {
	if m == ModeMesh {
		return RoleMesh
	}
	return RoleIBSS
}

// Link is what a Wi-Fi interface is doing. It is cheap to read.
type Link struct {
	Name  string
	Index int
	PHY   int
	MAC   [6]byte
	MTU   int
	Up    bool
	// NoCarrier is the one sign of a failed join that every driver gives.
	NoCarrier bool
	Role      Role
	SSID      string // Linux does not tell the ID of an 802.11s mesh
	Channel   int
	Width     Width // "" for one that castord never asks for
	BSSID     BSSID // in IBSS, once the cell is joined
	PowerSave bool
	// Forwards and Learns are 802.11s's own routing: mesh_fwding, and the
	// opposite of mesh_nolearn.
	Forwards, Learns bool
}

func (l Link) connectedToAccessPoint() bool {
	return (l.Role == RoleStation || l.Role == roleP2PClient) && l.SSID != ""
}

// An access point that is still choosing a channel has no SSID yet.
func (l Link) servesAsAccessPoint() bool {
	return (l.Role == RoleAccessPoint || l.Role == roleP2POwner) && l.Up
}

func (l Link) inCell() bool {
	return l.Up && !l.NoCarrier && (l.Role == RoleIBSS && l.SSID != "" || l.Role == RoleMesh && l.Channel != 0)
}

// Radio is the hardware behind a Link, and who else has a claim on it.
type Radio struct {
	IBSS, Mesh bool // the modes that the driver has
	// Channels lists those on which the radio may start a cell.
	Channels []int
	Switch   KillSwitch
	Holder   Holder
	// Siblings are the radio's other interfaces that are up.
	Siblings []string
	// P2PDevice is the number of the radio's Wi-Fi Direct device, as iw takes it, or 0.
	P2PDevice uint64
	// NoCountry is set while the machine has not been told where it is.
	NoCountry bool
	// RaspberryPiOS switches the radio off at each boot until then.
	RaspberryPiOS bool
	// SplitCells are the cells in range with the link's SSID and another BSSID.
	SplitCells []BSSID
}

// KillSwitch is the state of a radio's rfkill switch.
type KillSwitch struct {
	ID         string // as the rfkill command takes it
	Soft, Hard bool
}

// Observer reads the state of radios. It needs no privileges.
type Observer interface {
	// Link fails with ErrNoInterface or ErrNotWiFi when there is no radio.
	Link(name string) (Link, error)
	Radio(Link) (Radio, error)
}

// scanner finds out who else is on a link's channel.
type scanner interface {
	scan(Link) error
	beacons(Link) []beacon
}

// driver is all that a Keeper asks of the operating system.
type driver interface {
	Observer
	scanner
	stations(Link) map[[6]byte]station
	survey(Link) survey
	// managersBroadcastRate is the one that another program is configured with, or zero.
	managersBroadcastRate(Link) BitRate
	setUp(link Link, up bool) error
	// driverName is empty if the kernel does not tell it.
	driverName(Link) string
	setMTU(link Link, mtu int) error
	setRole(Link, Role) error
	setPowerSave(link Link, on bool) error
	setBroadcastRate(Link, BitRate) error
	// join takes settings with a stated width.
	join(Link, Mode, Settings) error
	sendFrame(link Link, frame []byte) error
	Close()
}
