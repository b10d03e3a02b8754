package wifi

import (
	"errors"
	"slices"
	"strings"
)

// ReservationFile tells NetworkManager which radios to leave to castord.
const ReservationFile = "/etc/NetworkManager/conf.d/castor-radios.conf"

const (
	reservationHeader = `# Written by "castord init". To give these radios back to NetworkManager,
# delete this file and run: nmcli general reload conf
[keyfile]
`
	reservationKey = "unmanaged-devices+="
	// The = makes NetworkManager take the name literally, not as a pattern.
	reservationItem = "interface-name:="
)

// Reserve returns those of the named interfaces that NetworkManager should
// leave alone, and the ReservationFile that says so. These are the radios that
// nobody is using, and those that the previous file listed and that are absent or access points.
func Reserve(system Observer, names []string, previous string) (reserved []string, file string) {
	var items []string
	for _, name := range names {
		item := reservationItem + name
		link, err := system.Link(name)
		idle := err == nil && !link.connectedToAccessPoint() && !link.servesAsAccessPoint()
		stays := (errors.Is(err, ErrNoInterface) || err == nil && link.servesAsAccessPoint()) && slices.Contains(reservationItems(previous), item)
		// In the file, these would end the name or start another match.
		if (idle || stays) && !strings.ContainsAny(name, `,;\`) {
			reserved, items = append(reserved, name), append(items, item)
		}
	}
	if reserved == nil {
		return nil, ""
	}
	return reserved, reservationHeader + reservationKey + strings.Join(items, ";") + "\n"
}

func reservationItems(file string) []string {
	_, items, _ := strings.Cut(file, reservationKey)
	return strings.Split(strings.TrimSpace(items), ";")
}

// IsAccessPoint reports whether an interface serves as one.
func IsAccessPoint(name string) bool {
	var system Kernel
	defer system.Close()
	link, err := system.Link(name)
	return err == nil && link.servesAsAccessPoint()
}
