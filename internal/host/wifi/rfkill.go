package wifi

import (
	"io/fs"
	"path"
	"strings"
)

// readKillSwitch uses sysfs, because /dev/rfkill is out of the service's reach.
func readKillSwitch(root fs.FS, phy string) KillSwitch {
	switches, _ := fs.Glob(root, path.Join("sys/class/ieee80211", phy, "rfkill*"))
	if len(switches) == 0 {
		return KillSwitch{}
	}
	return KillSwitch{
		ID:   strings.TrimPrefix(path.Base(switches[0]), "rfkill"),
		Soft: readText(root, path.Join(switches[0], "soft")) == "1",
		Hard: readText(root, path.Join(switches[0], "hard")) == "1",
	}
}

// readText returns "" for a file that cannot be read.
func readText(root fs.FS, name string) string {
	data, _ := fs.ReadFile(root, name)
	return strings.TrimSpace(string(data))
}
