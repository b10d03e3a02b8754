package gateway

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

const (
	settingsDir     = "/proc/sys/net/"
	acceptRAs       = settingsDir + "ipv6/conf/*/accept_ra"
	defaultAcceptRA = settingsDir + "ipv6/conf/default/accept_ra"
)

// change is one of the kernel's settings, as it was found and as a gateway needs it.
type change struct{ path, before, after string }

// changes are in the order in which they are made.
type changes []change

// toForward returns what turns forwarding on for a family.
func (fam family) toForward() (all changes) {
	if fam.protocol == unix.NFPROTO_IPV4 {
		// Linux resets this whenever forwarding changes.
		const redirects = settingsDir + "ipv4/conf/all/accept_redirects"
		all = append(all, change{redirects, read(redirects), "0"})
	} else {
		// At 1, a router ignores router advertisements, and so would lose its uplink.
		for _, path := range matching(acceptRAs) {
			if before := read(path); before == "1" || before == "2" {
				all = append(all, change{path, before, "2"})
			}
		}
	}
	// Linux copies the switch to every interface, also when it is turned off again.
	for _, path := range matching(settingsDir + fam.name + "/conf/*/forwarding") {
		if read(path) == "1" {
			all = append(all, change{path, "1", "1"})
		}
	}
	return append(all, change{fam.forwarding, "0", "1"})
}

func matching(pattern string) []string {
	paths, _ := filepath.Glob(pattern) // fails only for a bad pattern
	return paths
}

func (all changes) has(path string) bool {
	return slices.ContainsFunc(all, func(c change) bool { return c.path == path })
}

func (all changes) apply() error {
	for _, c := range all {
		if err := set(c.path, c.after); err != nil {
			return fmt.Errorf("%w: turn forwarding on with sysctl, and castord will leave it alone", err)
		}
	}
	return nil
}

func (all changes) undo() error {
	var errs []error
	defaultRaised := false
	for _, c := range slices.Backward(all) {
		errs = append(errs, set(c.path, c.before))
		defaultRaised = defaultRaised || c.path == defaultAcceptRA && c.before == "1"
	}
	// Interfaces that have appeared since took the raised default.
	for _, path := range matching(acceptRAs) {
		if defaultRaised && !all.has(path) && read(path) == "2" {
			errs = append(errs, set(path, "1"))
		}
	}
	return errors.Join(errs...)
}

// set leaves out a setting whose interface has gone, and one that is right already.
func set(path, value string) error {
	if now := read(path); now == "" || now == value {
		return nil
	}
	return os.WriteFile(path, []byte(value), 0)
}

// read returns "" for a setting that this kernel lacks.
func read(path string) string {
	value, _ := os.ReadFile(path)
	return strings.TrimSpace(string(value))
}
