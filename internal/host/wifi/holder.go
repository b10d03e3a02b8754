package wifi

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// Holder is another program that manages a radio.
type Holder struct {
	Name string // "" if none was found
	// Release is the command that makes it let go of this one radio.
	Release string
	// Certain is false when the program runs, but nothing shows that it manages
	// this radio. It is then blamed only once something has gone wrong.
	Certain bool
}

// untilReboot is a shell comment, so that the whole remedy can be pasted.
const untilReboot = "  # until the next boot; to make it last, see RADIOS in castord(8)"

// findHolder reads only what every user may read, so that it works inside the
// hardened service. NetworkManager comes first, since it drives the others.
func findHolder(root fs.FS, link Link) Holder {
	name := link.Name
	running := runningPrograms(root)
	deviceState := strings.Fields(readText(root, fmt.Sprintf("run/NetworkManager/devices/%d", link.Index)))
	if running["NetworkManager"] && slices.Contains(deviceState, "managed=true") {
		return Holder{"NetworkManager", "nmcli device set " + name + " managed no  # lasts beyond a reboot only if castord init is run after it", true}
	}
	sockets := readText(root, "proc/net/unix")
	if dir := controlDirectory(sockets, "hostapd", name); dir != "" {
		return Holder{"hostapd", fmt.Sprintf("hostapd_cli -p %s -i %s raw TERMINATE", dir, name) + untilReboot, true}
	}
	if dir := controlDirectory(sockets, "wpa_supplicant", name); dir != "" {
		return Holder{"wpa_supplicant", fmt.Sprintf("wpa_cli -p %s -i %s terminate", dir, name) + untilReboot, true}
	}
	if running["iwd"] {
		return Holder{"iwd", "start iwd with --nointerfaces " + name + " (systemctl edit iwd)", false}
	}
	if running["connmand"] {
		return Holder{"ConnMan", "add " + name + " to NetworkInterfaceBlacklist in /etc/connman/main.conf", false}
	}
	return startedFor(root, name)
}

func runningPrograms(root fs.FS) map[string]bool {
	running := make(map[string]bool)
	for _, process := range processes(root) {
		running[readText(root, path.Join(process, "comm"))] = true
	}
	return running
}

func processes(root fs.FS) []string {
	found, _ := fs.Glob(root, "proc/[0-9]*")
	return found
}

// controlDirectory finds the socket, named after the interface, that hostapd
// and wpa_supplicant keep for as long as they hold it.
func controlDirectory(sockets, program, name string) string {
	for line := range strings.Lines(sockets) {
		fields := strings.Fields(line)
		if len(fields) == 0 {
			continue
		}
		// Only these: any user can bind a socket of that name somewhere else.
		for _, dir := range []string{"/run/" + program, "/var/run/" + program} {
			if fields[len(fields)-1] == dir+"/"+name {
				return dir
			}
		}
	}
	return ""
}

// startedFor finds a wpa_supplicant that has no control socket.
func startedFor(root fs.FS, name string) Holder {
	for _, process := range processes(root) {
		if readText(root, path.Join(process, "comm")) != "wpa_supplicant" {
			continue
		}
		arguments := strings.Split(readText(root, path.Join(process, "cmdline")), "\x00")
		if slices.Contains(arguments, name) || slices.Contains(arguments, "-i"+name) {
			return Holder{"wpa_supplicant", "kill " + path.Base(process) + untilReboot, false}
		}
	}
	return Holder{}
}
