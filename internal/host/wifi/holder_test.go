package wifi

import (
	"strings"
	"testing"
	"testing/fstest"
)

func machine(files map[string]string) fstest.MapFS {
	root := fstest.MapFS{}
	for name, text := range files {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return root
}

func TestFindHolder(t *testing.T) {
	const (
		socket  = "0000000000000000: 00000002 00000000 00000000 0002 01 17305 "
		managed = "[device]\nmanaged=true\nperm-hw-addr-fake=\n"
	)
	for name, c := range map[string]struct {
		files   map[string]string
		release string
		certain bool
	}{
		"nobody": {},
		"NetworkManager before its supplicant": {map[string]string{
			"proc/7/comm": "NetworkManager\n", "run/NetworkManager/devices/3": managed, "proc/net/unix": socket + "/run/wpa_supplicant/wlan0\n",
		}, "nmcli device set wlan0 managed no", true},
		"NetworkManager has stopped": {files: map[string]string{"run/NetworkManager/devices/3": managed}},
		"NetworkManager has let go": {files: map[string]string{
			"proc/7/comm": "NetworkManager\n", "run/NetworkManager/devices/3": "[device]\nmanaged=false\n", "run/NetworkManager/devices/2": managed,
		}},
		"wpa_supplicant": {
			map[string]string{"proc/net/unix": socket + "\n" + socket + "/var/run/wpa_supplicant/wlan0\n"},
			"wpa_cli -p /var/run/wpa_supplicant -i wlan0 terminate", true,
		},
		"hostapd": {map[string]string{"proc/net/unix": socket + "/run/hostapd/wlan0\n"}, "hostapd_cli -p /run/hostapd -i wlan0 raw TERMINATE", true},
		"another radio's supplicant": {files: map[string]string{
			"proc/net/unix": socket + "/run/wpa_supplicant/wlan01\n", "proc/9/comm": "wpa_supplicant\n", "proc/9/cmdline": "wpa_supplicant\x00-iwlan01\x00",
		}},
		"a user's socket": {files: map[string]string{"proc/net/unix": socket + "/tmp/wpa_supplicant/wlan0\n"}},
		"wpa_supplicant without a socket": {
			map[string]string{"proc/9/comm": "wpa_supplicant\n", "proc/9/cmdline": "wpa_supplicant\x00-i\x00wlan0\x00"},
			"kill 9", false,
		},
		"iwd": {map[string]string{"proc/5/comm": "iwd\n"}, "start iwd with --nointerfaces wlan0 (systemctl edit iwd)", false},
	} {
		holder := findHolder(machine(c.files), Link{Name: "wlan0", Index: 3})
		if command, _, _ := strings.Cut(holder.Release, "  # "); command != c.release || holder.Certain != c.certain {
			t.Errorf("%s: found %+v", name, holder)
		}
	}
}

func TestKillSwitchIsThatOfTheOneRadio(t *testing.T) {
	root := machine(map[string]string{
		"sys/class/ieee80211/phy0/rfkill1/soft": "0\n", "sys/class/ieee80211/phy0/rfkill1/hard": "1\n",
		"sys/class/ieee80211/phy1/rfkill12/soft": "1\n", "sys/class/ieee80211/phy1/rfkill12/hard": "0\n",
	})
	for phy, want := range map[string]KillSwitch{"phy0": {ID: "1", Hard: true}, "phy1": {ID: "12", Soft: true}, "phy2": {}} {
		if got := readKillSwitch(root, phy); got != want {
			t.Errorf("%s: %+v, want %+v", phy, got, want)
		}
	}
}
