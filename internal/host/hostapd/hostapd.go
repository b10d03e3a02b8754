// Package hostapd sets up an access point for plain hosts with Debian's hostapd.
package hostapd

import (
	"bytes"
	"context"
	"crypto/pbkdf2"
	"crypto/sha1" //nolint:gosec // WPA2 derives its key so
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Dir is where Debian's unit hostapd@NAME.service reads NAME.conf.
const Dir = "/etc/hostapd"

const header = `# Written by "castord init", which replaces it when it is given --ap-name again.` + "\n"

// AccessPoint is a WPA2 network. Phones move between those that have the same name and passphrase.
type AccessPoint struct {
	Interface, Name, Passphrase string
	Channel                     int
}

// ValidateName accepts an SSID that people can read.
func ValidateName(name string) error {
	if name == "" || len(name) > 32 || !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl) {
		return fmt.Errorf("%q is not a Wi-Fi network's name: use 1 to 32 bytes of plain text", name)
	}
	return nil
}

// ValidatePassphrase accepts what WPA2 does.
func ValidatePassphrase(passphrase string) error {
	if len(passphrase) < 8 || len(passphrase) > 63 || strings.ContainsFunc(passphrase, func(r rune) bool { return r < ' ' || r > '~' }) {
		return errors.New("a Wi-Fi passphrase is one line of 8 to 63 ASCII letters, digits, spaces and punctuation marks: choose another")
	}
	return nil
}

// ValidateChannel accepts the channels that need no watch for radar.
func ValidateChannel(channel int) error {
	if 1 <= channel && channel <= 13 || 36 <= channel && channel <= 48 && channel%4 == 0 || 149 <= channel && channel <= 165 && channel%4 == 1 {
		return nil
	}
	return fmt.Errorf("channel %d can't be used: choose 1 to 13, or on 5 GHz 36, 40, 44, 48, 149, 153, 157, 161 or 165", channel)
}

// ChannelBeside returns the channel on 2.4 GHz, which every phone has, that is farthest from the mesh's.
func ChannelBeside(mesh int) int {
	if 1 <= mesh && mesh <= 6 {
		return 11
	}
	return 1
}

// Config returns hostapd's file for a valid access point. The name and the key are in hex, so that no text can add a line.
func (ap AccessPoint) Config() ([]byte, error) {
	key, err := pbkdf2.Key(sha1.New, ap.Passphrase, []byte(ap.Name), 4096, 32)
	band := "g"
	if ap.Channel > 13 {
		band = "a"
	}
	return fmt.Appendf(nil, header+`interface=%s
# The name is %q.
ssid2=%[2]x
utf8_ssid=1
hw_mode=%s
channel=%d
ieee80211n=1
wmm_enabled=1
wpa=2
wpa_key_mgmt=WPA-PSK
rsn_pairwise=CCMP
wpa_psk=%x
# Stations reach each other through castord, which checks their addresses.
ap_isolate=1
`, ap.Interface, ap.Name, band, ap.Channel, key), err
}

// Wrote reports whether a file is one of Config's, and fails if it is another.
func Wrote(path string) (bool, error) {
	text, err := os.ReadFile(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, nil
	case err == nil && !bytes.HasPrefix(text, []byte(header)):
		return false, fmt.Errorf("%s was not written by castord: move it away, or keep that access point and leave out --ap-name", path)
	}
	return err == nil, err
}

// Unit returns the name of the service for an interface.
func Unit(iface string) string { return "hostapd@" + iface + ".service" }

// Start makes an interface's access point run, now and after each boot.
func Start(ctx context.Context, iface string) error {
	if err := systemctl(ctx, "enable", Unit(iface)); err != nil {
		return err
	}
	// The unit waits for an interface that is not plugged in.
	return systemctl(ctx, "restart", "--no-block", Unit(iface))
}

// Stop undoes Start.
func Stop(ctx context.Context, iface string) error {
	return systemctl(ctx, "disable", "--now", Unit(iface))
}

func systemctl(ctx context.Context, args ...string) error {
	if output, err := exec.CommandContext(ctx, "systemctl", args...).CombinedOutput(); err != nil {
		return fmt.Errorf("systemctl %s: %w: %s", strings.Join(args, " "), err, bytes.TrimSpace(output))
	}
	return nil
}
