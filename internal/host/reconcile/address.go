package reconcile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/problem"
)

// address returns the entry of an interface that has the address, with any length, or nil.
func (s Snapshot) address(index int, a Address) *netlink.Addr {
	var found *netlink.Addr
	for i, entry := range s.Addresses {
		if prefix := PrefixOf(entry.IPNet); entry.LinkIndex == index && prefix.Addr() == a.Prefix.Addr() && (found == nil || prefix == a.Prefix) {
			found = &s.Addresses[i]
		}
	}
	return found
}

// addressItems leaves alone the addresses that others have added.
func (r *Reconciler) addressItems(wanted State, kernel Snapshot) (items []item) {
	for _, a := range r.last.Addresses {
		if link := r.find(kernel, a.Device); link != nil && !slices.Contains(wanted.Addresses, a) && kernel.address(link.Index, a) != nil {
			items = append(items, item{
				check: problem.Device, subject: fmt.Sprintf("the removal of %s from %s", a.Prefix, a.Device), fault: "was not wanted", remedy: privilegeRemedy,
				mend: func() error { return netlink.AddrDel(deviceAt(link.Index), &netlink.Addr{IPNet: networkOf(a.Prefix)}) },
			})
		}
	}
	for _, a := range wanted.Addresses {
		link := r.findUp(kernel, a.Device)
		if link == nil {
			continue
		}
		it := item{check: problem.Device, subject: fmt.Sprintf("the address %s of %s", a.Prefix, a.Device), remedy: privilegeRemedy}
		device, found := deviceAt(link.Index), kernel.address(link.Index, a)
		switch {
		case found == nil:
			it.fault, it.mend = "was gone", func() error { return addAddress(device, a) }
		case PrefixOf(found.IPNet) != a.Prefix:
			it.fault, it.mend = "had another length", func() error { return renewAddress(device, a, found) }
		}
		items = append(items, it)
	}
	return items
}

func addAddress(device netlink.Link, a Address) error {
	addr := &netlink.Addr{IPNet: networkOf(a.Prefix)}
	if a.Prefix.Addr().Is6() {
		addr.Flags = unix.IFA_F_NODAD // the address comes from a key, so detecting duplicates would only delay it
	}
	return unlessThere(netlink.AddrAdd(device, addr))
}

func renewAddress(device netlink.Link, a Address, found *netlink.Addr) error {
	_ = netlink.AddrDel(device, &netlink.Addr{IPNet: found.IPNet}) // another program may have been quicker
	return addAddress(device, a)
}

func unlessThere(err error) error {
	if errors.Is(err, unix.EEXIST) {
		return nil
	}
	return err
}
