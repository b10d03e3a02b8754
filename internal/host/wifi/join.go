package wifi

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"
)

// join starts from scratch, whatever the interface was doing.
func (k *Keeper) join(link Link, mode Mode) error {
	if k.original.Index == 0 {
		k.original = link
		if link.Up && link.Role.mode() != "" {
			// Most likely the remains of a daemon that was killed.
			k.original.Role, k.formerMTU = RoleStation, usualMTU
		}
	}
	// Going down ends any connection or cell, and many drivers change roles
	// only then.
	if err := k.system.setUp(link, false); err != nil {
		return fmt.Errorf("take it down: %w", err)
	}
	// mac80211 lets only a station change power saving. If this fails, maintain
	// tries again and reports.
	if link.PowerSave && k.system.setRole(link, RoleStation) == nil {
		_ = k.system.setPowerSave(link, false)
	}
	if err := k.system.setRole(link, mode.role()); err != nil {
		return fmt.Errorf("set mode %s: %w", mode, err)
	}
	k.raiseMTU(link)
	if err := k.system.setUp(link, true); err != nil {
		return fmt.Errorf("bring it up: %w", err)
	}
	// The Raspberry Pi's driver only notes a change that is made while it is down, and
	// Linux passes on none that it takes for made. So it takes two more, now that it is up.
	if k.system.setPowerSave(link, true) == nil {
		_ = k.system.setPowerSave(link, false)
	}
	if err := k.enter(link, mode); err != nil {
		return fmt.Errorf("enter the cell: %w", err)
	}
	k.mode, k.broadcasting, k.blockAcks, k.peering = mode, broadcasting{}, blockAcks{}, peering{}
	return nil
}

// enter takes the greatest width that the kernel grants.
func (k *Keeper) enter(link Link, mode Mode) (err error) {
	cell := k.cell
	for _, cell.Width = range k.cell.Width.attempts(cell.Channel) {
		if err = k.system.join(link, mode, cell); !errors.Is(err, unix.EINVAL) && !errors.Is(err, unix.EBUSY) {
			break
		}
	}
	return err
}

// restore undoes join, unless the interface is gone. One that has a new user only gets its MTU back.
func (k *Keeper) restore() error {
	if k.original.Index == 0 {
		return nil
	}
	link, err := k.system.Link(k.name)
	switch {
	case errors.Is(err, ErrNoInterface), errors.Is(err, ErrNotWiFi):
		return nil
	case err != nil:
		return err
	case link.Index != k.original.Index:
		return nil
	case link.connectedToAccessPoint(), link.servesAsAccessPoint():
		return k.restoreMTU(link)
	}
	if k.original.PowerSave {
		_ = k.system.setPowerSave(link, true) // the Raspberry Pi's driver heeds it now, and mac80211 below
	}
	if err := k.system.setUp(link, false); err != nil {
		return err
	}
	err = errors.Join(k.restoreMTU(link), k.system.setRole(link, k.original.Role))
	if k.original.PowerSave && k.original.Role == RoleStation {
		err = errors.Join(err, k.system.setPowerSave(link, true))
	}
	if k.original.Up {
		err = errors.Join(err, k.system.setUp(link, true))
	}
	return err
}
