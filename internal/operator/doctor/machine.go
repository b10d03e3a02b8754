package doctor

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/firewall"
	"castor/internal/host/reconcile"
)

// maxLines bounds a section, on a host with very many routes or interfaces.
const maxLines = 200

// Section is one part of a bug report.
type Section struct {
	Title string
	Lines []string
}

// DescribeMachine lists what a maintainer would ask about. It reads no file that could hold a secret.
func DescribeMachine() []Section {
	kernel, err := reconcile.TakeSnapshot()
	sections := []Section{
		{"System", describeSystem()},
		{"Interfaces", describeInterfaces(kernel)},
		{"Routes", describeRoutes(kernel)},
		{"Rules", describeRules()},
		{"Settings", describeSettings()},
		{"Firewall chains", describeFirewalls()},
	}
	if err != nil {
		sections[1].Lines = append(sections[1].Lines, err.Error())
	}
	for i, s := range sections {
		if more := len(s.Lines) - maxLines; more > 0 {
			sections[i].Lines = append(sections[i].Lines[:maxLines], fmt.Sprintf("(%d more)", more))
		}
	}
	return sections
}

func readText(path string) string {
	text, _ := os.ReadFile(path) // what a machine lacks is left out
	return strings.Trim(string(text), " \n\x00")
}

func describeSystem() (lines []string) {
	var name unix.Utsname
	if unix.Uname(&name) == nil {
		lines = append(lines, "Linux "+unix.ByteSliceToString(name.Release[:])+" "+unix.ByteSliceToString(name.Machine[:]))
	}
	for line := range strings.SplitSeq(readText("/etc/os-release"), "\n") {
		if system, ok := strings.CutPrefix(line, "PRETTY_NAME="); ok {
			lines = append(lines, strings.Trim(system, `"`))
		}
	}
	if model := cmp.Or(readText("/proc/device-tree/model"), readText("/sys/class/dmi/id/product_name")); model != "" {
		lines = append(lines, model)
	}
	return lines
}

func describeInterfaces(kernel reconcile.Snapshot) (lines []string) {
	for _, link := range kernel.Links {
		facts := []string{link.EncapType, link.Flags.String(), fmt.Sprint("mtu ", link.MTU)}
		if master := kernel.LinkAt(link.MasterIndex); master != nil {
			facts = append(facts, "master "+master.Name)
		}
		if driver, err := os.Readlink(filepath.Join("/sys/class/net", link.Name, "device/driver")); err == nil {
			facts = append(facts, "driver "+filepath.Base(driver))
		}
		for _, addr := range kernel.Addresses {
			if addr.LinkIndex == link.Index {
				facts = append(facts, addr.IPNet.String())
			}
		}
		lines = append(lines, link.Name+": "+strings.Join(facts, ", "))
	}
	return lines
}

func describeRoutes(kernel reconcile.Snapshot) (lines []string) {
	for _, r := range kernel.Routes {
		if r.Table == unix.RT_TABLE_LOCAL {
			continue
		}
		line := r.Dst.String()
		if r.Type != unix.RTN_UNICAST {
			line += fmt.Sprint(" type ", r.Type)
		}
		if r.Gw != nil {
			line += " via " + r.Gw.String()
		}
		if link := kernel.LinkAt(r.LinkIndex); link != nil {
			line += " dev " + link.Name
		}
		lines = append(lines, fmt.Sprintf("%s table %d metric %d", line, r.Table, r.Priority))
	}
	return lines
}

func describeRules() (lines []string) {
	for _, family := range []struct {
		name   string
		number int
	}{{"IPv4", netlink.FAMILY_V4}, {"IPv6", netlink.FAMILY_V6}} {
		rules, _ := netlink.RuleList(family.number) // a kernel without policy routing has none
		for _, r := range rules {
			line := family.name + " " + strings.TrimSpace(strings.TrimPrefix(r.String(), "ip "))
			if r.Invert || r.Mark != 0 || r.IifName != "" || r.OifName != "" || r.SuppressPrefixlen >= 0 {
				line += fmt.Sprintf(" (not %t, fwmark %#x, iif %q, oif %q, suppress_prefixlength %d)", r.Invert, r.Mark, r.IifName, r.OifName, r.SuppressPrefixlen)
			}
			lines = append(lines, line)
		}
	}
	return lines
}

// describeSettings names each, as others beside them, such as stable_secret, are secret.
func describeSettings() (lines []string) {
	for _, pattern := range []string{"ipv4/conf/*/forwarding", "ipv4/conf/*/rp_filter", "ipv6/conf/*/forwarding", "ipv6/conf/*/accept_ra", "ipv6/conf/*/disable_ipv6"} {
		var values []string
		for _, name := range reconcile.MatchSettings(pattern) {
			values = append(values, filepath.Base(filepath.Dir(name))+"="+reconcile.ReadSetting(name))
		}
		lines = append(lines, reconcile.SysctlName(pattern)+": "+strings.Join(values, " "))
	}
	return lines
}

func describeFirewalls() (lines []string) {
	rules := firewall.Open("")
	defer rules.Close()
	for _, chain := range rules.Chains {
		lines = append(lines, chain.String())
	}
	return lines
}
