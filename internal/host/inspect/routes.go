package inspect

import (
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/gateway"
	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
	"castor/internal/resolve/subnet"
	"castor/internal/tun"
)

// maxLookups bounds the questions for one network, on a host with very many routes.
const maxLookups = 32

// way is the kernel's answer to where a packet would go.
type way struct {
	// device is "" if the packet would be dropped.
	device string
	table  int
	local  bool
}

func (w way) String() string {
	switch {
	case w.device == "":
		return "is refused by a route or a rule"
	case w.table != unix.RT_TABLE_MAIN:
		return fmt.Sprintf("leaves by %s, as table %d says", w.device, w.table)
	}
	return "leaves by " + w.device
}

// lookUp takes an invalid src for a packet whose program has not chosen one, and "" for one of the host's own.
func (in *inspection) lookUp(src, dst netip.Addr, from string) way {
	routes, err := netlink.RouteGetWithOptions(dst.AsSlice(), &netlink.RouteGetOptions{SrcAddr: src.AsSlice(), Iif: from})
	if err != nil || len(routes) == 0 {
		return way{}
	}
	r := routes[0]
	if link := in.kernel.LinkAt(r.LinkIndex); link != nil && (r.Type == unix.RTN_UNICAST || r.Type == unix.RTN_LOCAL || r.Type == unix.RTN_BROADCAST) {
		return way{link.Name, r.Table, r.Type != unix.RTN_UNICAST}
	}
	return way{}
}

func (in *inspection) checkRoutes() {
	device := in.kernel.Link(tun.Name)
	if device == nil || device.Flags&net.FlagUp == 0 {
		return
	}
	for _, own := range in.Own {
		in.checkMeshRoute(own)
	}
	for _, accepted := range in.Accepted {
		if own, ok := in.own(accepted.Addr()); ok {
			in.checkAcceptedRoute(accepted, own.Addr())
		}
	}
	for _, served := range in.Served {
		if own, ok := in.own(served.Sample); ok && !served.Subnet.IsSingleIP() {
			in.checkForwarding(served, own)
		}
	}
}

// diverted returns the way of the host's packets for dst, if that is not into the mesh. An answer has the
// node's address as its source, and may meet other rules than a first packet.
func (in *inspection) diverted(own, dst netip.Addr) (w way, found bool) {
	for _, src := range []netip.Addr{{}, own} {
		if w = in.lookUp(src, dst, ""); w.device != tun.Name && !w.local {
			return w, true
		}
	}
	return w, false
}

// checkMeshRoute tries the mesh's network, and each part of it that has a route or a rule of its own.
func (in *inspection) checkMeshRoute(own netip.Prefix) {
	network := own.Masked()
	if !in.hasAddress(own.Addr()) {
		return
	}
	samples := []netip.Addr{Member(own)}
	for _, part := range in.partsOf(network) {
		samples = append(samples, gateway.Samples(part)...)
	}
	for _, dst := range samples[:min(len(samples), maxLookups)] {
		w, found := in.diverted(own.Addr(), dst)
		if !found {
			continue
		}
		text := fmt.Sprintf("traffic for %s, in the mesh's network %s, %s", dst, network, w)
		if rival, ok := in.rivalInMain(network, dst); ok {
			in.found.Fail(problem.Routes, text+", because of the route to "+rival.String(),
				"remove that route or renumber that network; or give every node an --ipv4 from a network that is free")
		} else {
			in.found.Fail(problem.Routes, text, ruleFirst("to "+network.String(), dst))
		}
		return
	}
}

func (in *inspection) hasAddress(addr netip.Addr) bool {
	return slices.ContainsFunc(in.kernel.Addresses, func(a netlink.Addr) bool {
		return reconcile.PrefixOf(a.IPNet).Addr() == addr && a.Flags&unix.IFA_F_TENTATIVE == 0
	})
}

func (in *inspection) partsOf(network netip.Prefix) (parts []netip.Prefix) {
	add := func(dst *net.IPNet) {
		if part := reconcile.PrefixOf(dst); part.Bits() > network.Bits() && network.Contains(part.Addr()) {
			parts = append(parts, part)
		}
	}
	for _, r := range in.kernel.Routes {
		if r.Table != unix.RT_TABLE_LOCAL {
			add(r.Dst)
		}
	}
	for _, rule := range rulesFor(network.Addr()) {
		if rule.Dst != nil {
			add(rule.Dst)
		}
	}
	return parts
}

// rivalInMain returns a route of the main table that may take dst from the device's route to network.
func (in *inspection) rivalInMain(network netip.Prefix, dst netip.Addr) (rival netip.Prefix, found bool) {
	device := in.kernel.Link(tun.Name).Index
	for _, r := range in.kernel.Routes {
		if rival = reconcile.PrefixOf(r.Dst); r.Table == unix.RT_TABLE_MAIN && r.LinkIndex != device && rival.Bits() >= network.Bits() && rival.Contains(dst) {
			return rival, true
		}
	}
	return rival, false
}

// checkAcceptedRoute lets the host's own uplink or VPN win over the mesh's default route, and its own LANs over a part of a subnet.
func (in *inspection) checkAcceptedRoute(accepted netip.Prefix, own netip.Addr) {
	dst := gateway.Samples(accepted)[0]
	w, found := in.diverted(own, dst)
	if !found || !in.hasAddress(own) || !in.isInstalled(accepted) {
		return
	}
	rival, inMain := in.rivalInMain(accepted, dst)
	switch text := fmt.Sprintf("traffic for %s, which the mesh offers, %s", accepted, w); {
	case w.device != "" && (subnet.CatchAll(accepted) || inMain):
	case inMain:
		in.found.Warn(problem.Routes, text, fmt.Sprintf(`remove the route that "%s route show %s" lists beside %s's`, ipCommand(dst), rival, tun.Name))
	default:
		in.found.Warn(problem.Routes, text, ruleFirst("to "+accepted.String(), dst))
	}
}

func (in *inspection) isInstalled(accepted netip.Prefix) bool {
	device := in.kernel.Link(tun.Name).Index
	return slices.ContainsFunc(in.kernel.Routes, func(r netlink.Route) bool { return r.LinkIndex == device && reconcile.PrefixOf(r.Dst) == accepted })
}

// checkForwarding follows a member's packet to a subnet, and the answer back.
func (in *inspection) checkForwarding(served Served, own netip.Prefix) {
	member, text := Member(own), fmt.Sprintf("this host does not forward between the mesh and %s: ", served.Subnet)
	switches := []string{gateway.FamilyOf(member).Switch}
	if member.Is4() {
		switches = []string{"ipv4/conf/" + tun.Name + "/forwarding", "ipv4/conf/" + served.Device + "/forwarding"}
	}
	for _, name := range switches {
		if reconcile.ReadSetting(name) == "0" {
			in.fail(problem.Sysctl, text+reconcile.SysctlName(name)+" is 0", sysctl(name, "1"))
			return
		}
	}
	if _, known := in.diverted(own.Addr(), member); known || !in.hasAddress(own.Addr()) {
		return
	}
	out, back := in.lookUp(member, served.Sample, tun.Name), in.lookUp(served.Sample, member, served.Device)
	switch filter := "ipv4/conf/" + served.Device + "/rp_filter"; {
	case out.device == "":
		in.fail(problem.Routes, text+"a member's packet "+out.String(), ruleFirst("iif "+tun.Name, member))
	case back.device == tun.Name:
	case back.device == "" && member.Is4() && strictReversePath(served.Device) && in.lookUp(netip.Addr{}, served.Sample, "").device != served.Device:
		in.fail(problem.Sysctl, text+"the strict reverse path filter of "+served.Device+" drops the answers", sysctl(filter, "2"))
	default:
		in.fail(problem.Routes, text+"an answer "+back.String(), ruleFirst("to "+own.Masked().String(), member))
	}
}

// fail names a cause once, however many subnets it stops.
func (in *inspection) fail(check problem.Check, text, remedy string) {
	if !slices.ContainsFunc(in.found, func(p problem.Problem) bool { return p.Remedy == remedy }) {
		in.found.Fail(check, text, remedy)
	}
}

// strictReversePath follows Linux, which takes the greater of the two settings.
func strictReversePath(device string) bool {
	return max(reconcile.ReadSetting("ipv4/conf/all/rp_filter"), reconcile.ReadSetting("ipv4/conf/"+device+"/rp_filter")) == "1"
}

func rulesFor(addr netip.Addr) []netlink.Rule {
	family := netlink.FAMILY_V6
	if addr.Is4() {
		family = netlink.FAMILY_V4
	}
	rules, _ := netlink.RuleList(family) // a kernel without policy routing has none
	return rules
}

func ipCommand(addr netip.Addr) string {
	if addr.Is4() {
		return "ip"
	}
	return "ip -6"
}

// ruleFirst returns the command that has the main table asked before any other program's rule.
func ruleFirst(selector string, like netip.Addr) string {
	const mainPriority = 32766
	priority := mainPriority
	for _, rule := range rulesFor(like) {
		if rule.Priority > 0 {
			priority = min(priority, rule.Priority-1)
		}
	}
	return fmt.Sprintf("%s rule add %s lookup main priority %d  # or exclude it in the VPN's settings", ipCommand(like), selector, priority)
}
