package reconcile

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/google/nftables"
	"github.com/google/nftables/userdata"
	"golang.org/x/sys/unix"

	"castor/internal/operator/store"
)

// The journal records the kernel's settings as they were before castord changed them, so that a crash
// can be undone. It is kept twice. The comments of an nftables chain that no packet passes need no
// disk, and end with a reboot as the settings do. A file outlasts "nft flush ruleset".
const (
	journalChain = "restore_at_exit"
	journalVerb  = " was "
)

// Interfaces that appear take this setting from the default.
const (
	defaultAcceptRA = "ipv6/conf/default/accept_ra"
	everyAcceptRA   = "ipv6/conf/*/accept_ra"
)

type entry struct {
	name, before string
	// cause is the wanted setting that the entry is kept for, and after the value that castord gave.
	// After a crash neither is known.
	cause, after string
}

func (e entry) String() string { return e.name + journalVerb + e.before }

func parseEntry(line string) (e entry, ok bool) {
	e.name, e.before, ok = strings.Cut(line, journalVerb)
	return e, ok && filepath.IsLocal(e.name)
}

// journal has its entries in the order of the changes.
type journal struct {
	file    string
	log     *slog.Logger
	entries []entry
	saved   []entry
}

func (j *journal) find(name string) *entry {
	if i := slices.IndexFunc(j.entries, func(e entry) bool { return e.name == name }); i >= 0 {
		return &j.entries[i]
	}
	return nil
}

// record notes what a setting is about to change.
func (j *journal) record(s Setting) {
	before := ReadSetting(s.Name)
	if before == "" || before == s.Value || j.find(s.Name) != nil {
		return
	}
	for _, name := range s.Disturbs {
		if value := ReadSetting(name); value != "" && j.find(name) == nil {
			j.entries = append(j.entries, entry{name: name, before: value, cause: s.Name})
		}
	}
	j.entries = append(j.entries, entry{s.Name, before, s.Name, s.Value})
}

// release puts settings back, the latest first, and forgets them if all went well.
func (j *journal) release(chosen func(entry) bool) error {
	var errs []error
	for _, e := range slices.Backward(j.entries) {
		// A value that is no longer castord's is another program's choice.
		if !chosen(e) || e.after != "" && ReadSetting(e.name) != e.after {
			continue
		}
		if e.name == defaultAcceptRA {
			errs = append(errs, j.releaseInherited(e))
		}
		errs = append(errs, writeSetting(e.name, e.before))
	}
	err := errors.Join(errs...)
	if err == nil {
		j.entries = slices.DeleteFunc(j.entries, chosen)
	}
	return err
}

// releaseInherited gives the earlier default to the interfaces that have appeared since it was changed.
func (j *journal) releaseInherited(e entry) error {
	var errs []error
	inherited := ReadSetting(e.name)
	for _, name := range MatchSettings(everyAcceptRA) {
		if j.find(name) == nil && ReadSetting(name) == inherited {
			errs = append(errs, writeSetting(name, e.before))
		}
	}
	return errors.Join(errs...)
}

// save brings the file up to date. Without a disk, the chain has to do.
func (j *journal) save() {
	if slices.Equal(j.entries, j.saved) {
		return
	}
	j.saved = slices.Clone(j.entries)
	var err error
	if len(j.entries) == 0 {
		err = removeJournalFile(j.file)
	} else {
		lines := []string{journalHeader()}
		for _, e := range j.entries {
			lines = append(lines, e.String())
		}
		err = store.Replace(j.file, []byte(strings.Join(lines, "\n")+"\n"), 0o600)
	}
	if err != nil {
		j.log.Warn("earlier settings kept in nftables only", "error", err)
	}
}

// journalHeader ties the file to this boot and this network namespace, as the settings are.
func journalHeader() string {
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, _ := os.Readlink("/proc/thread-self/ns/net")
	// A later namespace may get the same inode, but since Linux 5.14 not the same cookie.
	var cookie uint64
	if fd, err := unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0); err == nil {
		cookie, _ = unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
		_ = unix.Close(fd)
	}
	return fmt.Sprintf("castor-settings 1 %s %s %d", strings.TrimSpace(string(boot)), namespace, cookie)
}

func readJournalFile(path string) []entry {
	text, _ := os.ReadFile(path) // mostly there is none
	return parseJournal(string(text), journalHeader())
}

func parseJournal(text, header string) (entries []entry) {
	body, current := strings.CutPrefix(text, header+"\n")
	for line := range strings.SplitSeq(body, "\n") {
		if e, ok := parseEntry(line); ok && current {
			entries = append(entries, e)
		}
	}
	return entries
}

func removeJournalFile(path string) error {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return nil // a read-only disk would refuse even that
	}
	return os.Remove(path)
}

// readJournalChain also reports whether castord's table is there.
func readJournalChain() (entries []entry, found bool) {
	var conn nftables.Conn
	table, err := conn.ListTableOfFamily(TableName, nftables.TableFamilyINet)
	if err != nil {
		return nil, false // without nftables, no earlier run can have left one
	}
	rules, _ := conn.GetRules(table, &nftables.Chain{Name: journalChain}) // a table without a journal is still removed
	for _, rule := range rules {
		comment, _ := userdata.GetString(rule.UserData, userdata.TypeComment)
		if e, ok := parseEntry(comment); ok {
			entries = append(entries, e)
		}
	}
	return entries, true
}
