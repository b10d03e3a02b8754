package reconcile

import (
	"errors"
	"fmt"
	"net"

	"github.com/vishvananda/netlink"

	"castor/internal/host/problem"
)

// addrGenModeNone is IN6_ADDR_GEN_MODE_NONE.
const addrGenModeNone = 1

const leastIPv6MTU = 1280

// privilegeRemedy is for a change that the kernel has no other known reason to refuse.
const privilegeRemedy = "give castord CAP_NET_ADMIN; if it has that, dmesg may say why the kernel refuses"

// linkItems has castord's own interfaces exist under their names.
func (r *Reconciler) linkItems(wanted State, kernel Snapshot) (items []item) {
	for _, link := range wanted.Links {
		if link.Create == nil {
			continue
		}
		if named := kernel.Link(link.Name); named != nil && r.indexes[link.Name] == 0 {
			r.indexes[link.Name] = named.Index
		}
		it := item{check: problem.Device, subject: "the interface " + link.Name, remedy: "remove any other interface that has its name; castord keeps trying"}
		switch found := kernel.LinkAt(r.indexes[link.Name]); {
		case found == nil:
			it.fault, it.mend = "was gone", func() error { return r.create(link) }
		case found.Name != link.Name:
			it.fault, it.mend = "was renamed to "+found.Name, func() error {
				// Before Linux 6.2, only an interface that is down can be renamed.
				return errors.Join(netlink.LinkSetDown(deviceAt(found.Index)), netlink.LinkSetName(deviceAt(found.Index), link.Name))
			}
		}
		items = append(items, it)
	}
	return items
}

func (r *Reconciler) create(link Link) error {
	if err := link.Create(); err != nil {
		return err
	}
	made, err := netlink.LinkByName(link.Name)
	if err == nil {
		r.indexes[link.Name] = made.Attrs().Index
	}
	return err
}

// find returns a wanted interface, or nil if it is missing or a namesake has its place.
func (r *Reconciler) find(kernel Snapshot, name string) *netlink.LinkAttrs {
	found := kernel.Link(name)
	if index, own := r.indexes[name]; found != nil && own && index != found.Index {
		return nil
	}
	return found
}

// findUp is find for what needs an interface that is up.
func (r *Reconciler) findUp(kernel Snapshot, name string) *netlink.LinkAttrs {
	if found := r.find(kernel, name); found != nil && found.Flags&net.FlagUp != 0 {
		return found
	}
	return nil
}

func (r *Reconciler) linkOptionItems(wanted State, kernel Snapshot) (items []item) {
	for _, link := range wanted.Links {
		found := r.find(kernel, link.Name)
		if found == nil {
			continue
		}
		device, own := deviceAt(found.Index), link.Create != nil
		add := func(what string, wrong bool, fault string, mend func(netlink.Link) error) {
			if !wrong {
				fault = ""
			}
			items = append(items, item{
				check: problem.Device, subject: what + " of " + link.Name, fault: fault, remedy: privilegeRemedy,
				mend: func() error { return mend(device) },
			})
		}
		bringUp := func(device netlink.Link) error {
			// Without a link-local address the host sends no router solicitations, which nobody
			// would answer. This fails where there is no IPv6, and does not matter.
			if own {
				_ = netlink.LinkSetIP6AddrGenMode(device, addrGenModeNone)
			}
			return netlink.LinkSetUp(device)
		}
		add("the master", own && found.MasterIndex != 0, "was set", netlink.LinkSetNoMaster)
		add("the multicast flag", own && found.Flags&net.FlagMulticast == 0, "was off", netlink.LinkSetMulticastOn)
		add("the MTU", link.MTU != 0 && found.MTU != link.MTU, fmt.Sprint("was ", found.MTU), func(device netlink.Link) error {
			if own && found.MTU < leastIPv6MTU { // IPv6 starts afresh, and would take a link-local address at once
				return errors.Join(netlink.LinkSetDown(device), netlink.LinkSetMTU(device, link.MTU), bringUp(device))
			}
			return netlink.LinkSetMTU(device, link.MTU)
		})
		add("the state", found.Flags&net.FlagUp == 0, "was down", bringUp)
	}
	return items
}
