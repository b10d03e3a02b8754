package inspect

import (
	"fmt"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/problem"
	"castor/internal/host/reconcile"
)

// checkIPsec looks for a policy that takes the mesh's packets after they have been routed.
func (in *inspection) checkIPsec() {
	if !kernelServes(unix.NETLINK_XFRM) {
		return
	}
	policies, _ := netlink.XfrmPolicyList(netlink.FAMILY_ALL) // who may not read them can't tell
	for _, own := range in.Own {
		var first *netlink.XfrmPolicy
		for i, p := range policies {
			if covers(p, own.Addr(), Member(own)) && (first == nil || p.Priority < first.Priority) {
				first = &policies[i]
			}
		}
		if first != nil && (len(first.Tmpls) > 0 || first.Action == netlink.XFRM_POLICY_BLOCK) {
			in.found.Fail(problem.Routes, fmt.Sprintf("the IPsec policy for %s takes the traffic for the mesh's network %s", first.Dst, own.Masked()),
				fmt.Sprintf("give the IPsec daemon a bypass (passthrough) policy for %s", own.Masked()))
		}
	}
}

// covers leaves out the policies that are for some packets only.
func covers(p netlink.XfrmPolicy, src, dst netip.Addr) bool {
	return p.Dir == netlink.XFRM_DIR_OUT && p.Mark == nil && p.Ifid == 0 && p.Ifindex == 0 && p.Proto == 0 && p.Src != nil && p.Dst != nil &&
		reconcile.PrefixOf(p.Src).Contains(src) && reconcile.PrefixOf(p.Dst).Contains(dst)
}

// kernelServes reports whether a netlink protocol is loaded. Asking for one that is not would load it.
func kernelServes(protocol int) bool {
	sockets, _ := os.ReadFile("/proc/thread-self/net/netlink")
	for line := range strings.Lines(string(sockets)) {
		if fields := strings.Fields(line); len(fields) > 1 && fields[1] == strconv.Itoa(protocol) {
			return true
		}
	}
	return false
}
