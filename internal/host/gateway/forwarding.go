package gateway

import (
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"castor/internal/operator/config"
)

// family is IPv4 or IPv6.
type family struct {
	name     string
	protocol byte
	all      netip.Prefix
	// source is the offset of the source address, which the destination follows.
	source     uint32
	forwarding string
}

var families = []family{
	{"ipv4", unix.NFPROTO_IPV4, netip.MustParsePrefix("0.0.0.0/0"), 12, settingsDir + "ipv4/ip_forward"},
	{"ipv6", unix.NFPROTO_IPV6, netip.MustParsePrefix("::/0"), 8, settingsDir + "ipv6/conf/all/forwarding"},
}

// Forwarding is what was changed to make the host a gateway.
type Forwarding struct {
	hasTable bool
	made     changes
}

// Start makes the host forward between the mesh and its subnets, and may be
// called again with other settings.
func (f *Forwarding) Start(subnets []netip.Prefix, masquerade config.Masquerade) error {
	rules, err := newRuleset()
	if err != nil {
		return err
	}
	made := f.made
	for _, fam := range families {
		own := slices.DeleteFunc(slices.Clone(subnets), func(subnet netip.Prefix) bool { return !fam.all.Overlaps(subnet) })
		if len(own) == 0 || read(fam.forwarding) == "" {
			continue
		}
		if read(fam.forwarding) == "0" && !made.has(fam.forwarding) {
			made = slices.Concat(made, fam.toForward())
		}
		if made.has(fam.forwarding) {
			rules.guard(fam)
		}
		rules.serve(fam, own, masquerade)
	}
	rules.writeJournal(made)
	if err := rules.commit(); err != nil {
		return err
	}
	f.hasTable, f.made = true, made
	return made.apply()
}

// Stop undoes Start. If a setting can't be put back, the table stays to guard it.
func (f *Forwarding) Stop() error {
	if !f.hasTable {
		return nil
	}
	if err := f.made.undo(); err != nil {
		return err
	}
	*f = Forwarding{}
	return removeRuleset()
}

// Recover undoes the Start of a process that was killed, and reports whether there was one.
func Recover() (found bool, err error) {
	var left Forwarding
	left.made, found = readJournal()
	left.hasTable = found
	return found, left.Stop()
}
