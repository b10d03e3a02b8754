package names

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"time"
)

// ResolvedRuns reports whether systemd-resolved serves this network namespace.
func ResolvedRuns() bool {
	own, _ := os.Readlink("/proc/self/ns/net")
	if first, err := os.Readlink("/proc/1/ns/net"); err == nil && first != own {
		return false
	}
	_, err := os.Stat("/run/systemd/resolve/io.systemd.Resolve")
	return err == nil
}

// Register has systemd-resolved send the zone's queries, and no others, to a
// server on a device. It forgets that when the device goes.
func (z Zone) Register(ctx context.Context, resolvectl, device string, server netip.AddrPort) error {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	domains := []string{"domain", device, "~" + Domain}
	for _, network := range z.Networks {
		domains = append(domains, "~"+reverseZone(network))
	}
	for _, args := range [][]string{domains, {"default-route", device, "no"}, {"dns", device, server.String()}} {
		if output, err := exec.CommandContext(ctx, resolvectl, args...).CombinedOutput(); err != nil {
			return fmt.Errorf("resolvectl %s: %w: %s", args[0], err, output)
		}
	}
	return nil
}

// reverseZone returns the smallest zone under .arpa that has the whole network.
func reverseZone(network netip.Prefix) string {
	raw := network.Addr().AsSlice()
	if network.Addr().Is4() {
		zone := "in-addr.arpa"
		for _, octet := range raw[:network.Bits()/8] {
			zone = strconv.Itoa(int(octet)) + "." + zone
		}
		return zone
	}
	zone := "ip6.arpa"
	for _, octet := range raw[:network.Bits()/8] {
		zone = fmt.Sprintf("%x.%x.%s", octet&0xf, octet>>4, zone)
	}
	return zone
}
