package names

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// RegistrationRemedy is for a registration that resolved refuses.
const RegistrationRemedy = "install polkit and castord's rule for it; castord keeps trying"

// What resolved keeps in its runtime directory: its socket, and a folder with each interface's settings.
const (
	resolvedSocket = "/io.systemd.Resolve"
	resolvedLinks  = "/netif"
)

// Resolver is systemd-resolved.
type Resolver struct {
	// Resolvectl is the program that talks to it.
	Resolvectl string
	RunDir     string
}

// SystemResolver returns the host's resolver, and whether that serves this network namespace.
func SystemResolver() (r Resolver, ours bool) {
	own, _ := os.Readlink("/proc/self/ns/net")
	first, err := os.Readlink("/proc/1/ns/net")
	return Resolver{"resolvectl", "/run/systemd/resolve"}, err != nil || first == own
}

// Runs reports whether resolved has been started.
func (r Resolver) Runs() bool {
	_, err := os.Stat(r.RunDir + resolvedSocket)
	return err == nil
}

func (r Resolver) run(ctx context.Context, args ...string) (words []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	output, err := exec.CommandContext(ctx, r.Resolvectl, args...).CombinedOutput()
	if words = strings.Fields(string(output)); err != nil {
		return nil, fmt.Errorf("resolvectl %s: %w: %s", args[0], err, strings.Join(words, " "))
	}
	return words, nil
}

func (z Zone) routingDomains() []string {
	domains := []string{"~" + Domain}
	for _, network := range z.Networks {
		domains = append(domains, "~"+reverseZone(network))
	}
	return domains
}

// register has resolved send the zone's queries, and no others, to the target.
func (r Resolver) register(ctx context.Context, z Zone, to Target) error {
	for _, args := range [][]string{
		append([]string{"domain", to.Device}, z.routingDomains()...), {"default-route", to.Device, "no"}, {"dns", to.Device, to.Server.String()},
	} {
		if _, err := r.run(ctx, args...); err != nil {
			return err
		}
	}
	return nil
}

// has reports whether what register set is still there. Port 53 is not printed.
func (r Resolver) has(ctx context.Context, z Zone, to Target) (bool, error) {
	servers, err := r.run(ctx, "dns", to.Device)
	if err != nil {
		return false, err
	}
	domains, err := r.run(ctx, "domain", to.Device)
	lacksDomain := slices.ContainsFunc(z.routingDomains(), func(domain string) bool { return !slices.Contains(domains, domain) })
	return !lacksDomain && (slices.Contains(servers, to.Server.String()) || to.Server.Port() == 53 && slices.Contains(servers, to.Server.Addr().String())), err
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
