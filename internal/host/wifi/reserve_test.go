package wifi

import (
	"slices"
	"strings"
	"testing"
)

type links map[string]Link

func (l links) Radio(Link) (Radio, error) { return Radio{}, nil }

func (l links) Link(name string) (Link, error) {
	if name == "eth0" {
		return Link{}, ErrNotWiFi
	}
	if link, ok := l[name]; ok {
		return link, nil
	}
	return Link{}, ErrNoInterface
}

func TestReservesOnlyRadiosThatNobodyUses(t *testing.T) {
	machine := links{
		"idle":      {Role: RoleStation, Up: true},
		"in-a-cell": {Role: RoleIBSS, Up: true, SSID: "field"},
		"client":    {Role: RoleStation, Up: true, SSID: "home"},
		"hotspot":   {Role: RoleAccessPoint, Up: true},
		"a,client":  {Role: RoleStation},
	}
	names := []string{"idle", "in-a-cell", "client", "hotspot", "a,client", "eth0", "absent"}
	reserved, file := Reserve(machine, names, "")
	if !slices.Equal(reserved, names[:2]) ||
		!strings.HasSuffix(file, "\n[keyfile]\nunmanaged-devices+=interface-name:=idle;interface-name:=in-a-cell\n") {
		t.Fatalf("reserved %q with:\n%s", reserved, file)
	}

	delete(machine, "idle")
	if _, again := Reserve(machine, names, file); again != file {
		t.Errorf("an unplugged radio lost its reservation:\n%s", again)
	}
	if reserved, again := Reserve(machine, []string{"eth0"}, file); reserved != nil || again != "" {
		t.Errorf("radios that left the config stay reserved: %q", reserved)
	}
}
