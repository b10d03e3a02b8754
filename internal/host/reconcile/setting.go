package reconcile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"castor/internal/host/problem"
)

const settingsDir = "/proc/sys/net/"

// ReadSetting returns "" for a setting that this kernel lacks.
func ReadSetting(name string) string {
	value, _ := os.ReadFile(settingsDir + name)
	return strings.TrimSpace(string(value))
}

// MatchSettings returns the names that fit a pattern such as "ipv6/conf/*/accept_ra".
func MatchSettings(pattern string) []string {
	names, _ := filepath.Glob(settingsDir + pattern) // fails only for a bad pattern
	for i, path := range names {
		names[i] = strings.TrimPrefix(path, settingsDir)
	}
	return names
}

// SysctlName returns a setting's name as sysctl(8) takes it, where dots and slashes change places.
func SysctlName(name string) string {
	return "net." + strings.NewReplacer("/", ".", ".", "/").Replace(name)
}

// writeSetting leaves out a setting whose interface has gone, and one that is right already.
func writeSetting(name, value string) error {
	if now := ReadSetting(name); now == "" || now == value {
		return nil
	}
	return os.WriteFile(settingsDir+name, []byte(value), 0)
}

// alignSettings changes no setting before its earlier value is recorded and the chains are in place.
func (r *Reconciler) alignSettings(settings []Setting, chains []Chain) {
	unwanted := func(e entry) bool {
		return !slices.ContainsFunc(settings, func(s Setting) bool { return s.Name == e.cause })
	}
	if slices.ContainsFunc(r.journal.entries, unwanted) {
		r.mender.keep(item{
			check: problem.Sysctl, subject: "the earlier settings", fault: "were still changed", renewed: true,
			mend: func() error { return r.journal.release(unwanted) }, remedy: `"nft list table inet castord" shows them: put them back with sysctl`,
		})
		if slices.ContainsFunc(r.journal.entries, unwanted) {
			chains = r.table.wanted // they may guard what is left
		}
	}
	for _, s := range settings {
		r.journal.record(s)
	}
	if !r.alignTable(chains) {
		if r.table.failed {
			_ = r.journal.release(func(entry) bool { return true }) // the table's failure is the one to report
			r.journal.save()
		}
		return
	}
	r.journal.save()
	for _, s := range settings {
		it := item{
			check: problem.Sysctl, subject: fmt.Sprintf("%s=%s", SysctlName(s.Name), s.Value),
			remedy: "set that with sysctl, outside any container, and castord will leave it alone",
		}
		// One that has changed since it was recorded waits for the next pass.
		if value := ReadSetting(s.Name); value != "" && value != s.Value && r.journal.find(s.Name) != nil {
			it.fault, it.mend = "was "+value, func() error { return writeSetting(s.Name, s.Value) }
		}
		r.mender.keep(it)
	}
}
