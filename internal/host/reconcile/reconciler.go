package reconcile

import (
	"errors"
	"log/slog"
	"time"

	"castor/internal/host/problem"
)

// Reconciler brings the kernel in line with a State. It is for one goroutine.
type Reconciler struct {
	mender  mender
	journal journal
	table   table
	// indexes has the last known index of each interface of castord's own, which outlasts a renaming.
	indexes map[string]int
	last    State
}

// New returns a reconciler that has changed nothing yet. It keeps a copy of its journal in the given file.
func New(journalFile string, log *slog.Logger) *Reconciler {
	return &Reconciler{
		mender: mender{log: log, records: map[string]*record{}}, journal: journal{file: journalFile, log: log}, indexes: map[string]int{},
	}
}

// Reconcile makes one pass, and returns the kernel's state after it. It fails only if it can't read
// that. What it can't mend is in Problems.
func (r *Reconciler) Reconcile(now time.Time, wanted State) (Snapshot, error) {
	r.mender.begin(now)
	// The guard of a gateway's forwarding is the most urgent, and depends on nothing else.
	r.alignSettings(wanted.Settings, wanted.Chains)
	kernel, err := TakeSnapshot()
	// Each step needs what the one before has mended.
	for _, items := range []func(State, Snapshot) []item{r.linkItems, r.linkOptionItems, r.addressItems, r.routeItems} {
		if err == nil && r.mender.keep(items(wanted, kernel)...) {
			kernel, err = TakeSnapshot()
		}
	}
	if err != nil {
		return kernel, err
	}
	r.mender.end()
	r.last = wanted
	return kernel, nil
}

// Settled reports whether a pass can wait for the kernel's next notice. It is cheap, and
// covers the mends that are still owed, and the settings, most of which change without a notice.
func (r *Reconciler) Settled(now time.Time) bool {
	for _, s := range r.last.Settings {
		if value := ReadSetting(s.Name); value != "" && value != s.Value && !r.table.failed {
			return false
		}
	}
	return !r.mender.due(now)
}

// Problems returns what could not be mended, and what another program keeps changing.
func (r *Reconciler) Problems() problem.List { return r.mender.problems() }

// Before returns the value that a setting had before castord changed or disturbed it, if it has.
func (r *Reconciler) Before(name string) (value string, changed bool) {
	if e := r.journal.find(name); e != nil {
		return e.before, true
	}
	return "", false
}

// Close puts the settings back and removes the table. If a setting can't be put back, the table stays to guard it.
func (r *Reconciler) Close() error {
	if err := r.journal.release(func(entry) bool { return true }); err != nil {
		return err
	}
	r.journal.save()
	if len(r.table.wanted) == 0 {
		return nil
	}
	return r.table.install(nil, nil)
}

// Recover undoes the settings and the table of a process that was killed, and reports whether there were any.
func Recover(journalFile string) (found bool, err error) {
	left := New(journalFile, slog.New(slog.DiscardHandler))
	entries, hasTable := readJournalChain()
	if len(entries) == 0 {
		entries = readJournalFile(journalFile)
	}
	left.journal.entries = entries
	if err = left.journal.release(func(entry) bool { return true }); err == nil {
		err = removeJournalFile(journalFile)
		if hasTable {
			err = errors.Join(err, left.table.install(nil, nil))
		}
	}
	return hasTable || len(entries) > 0, err
}
