package reconcile

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"castor/internal/host/problem"
)

const (
	// An item is contested while it has been mended contestedMends times within contestWindow.
	// Its mends are then no longer logged.
	contestedMends = 5
	contestWindow  = time.Minute
	// mendGap spaces the mends of an item that is contested, or whose last mend failed.
	mendGap = 1500 * time.Millisecond
)

// item is one fact that should hold of the kernel.
type item struct {
	check problem.Check
	// subject names the item to a person, and identifies it from pass to pass.
	subject string
	// fault says how the kernel differs, as in "was down", or is "".
	fault string
	// renewed is set if the difference comes from a change in what is wanted.
	renewed bool
	mend    func() error
	// remedy is for when the mend fails.
	remedy string
}

// record is an item's history.
type record struct {
	item
	pass int
	// held is set once the item has been in place, after which a difference is another program's work.
	held      bool
	mends     []time.Time
	failure   error
	notBefore time.Time
	// owed is set while a mend waits for notBefore.
	owed bool
}

func (r *record) contested() bool { return len(r.mends) >= contestedMends }

// mender mends items, logs that, and keeps from fighting another program in a tight loop.
type mender struct {
	log     *slog.Logger
	records map[string]*record
	pass    int
	now     time.Time
}

func (m *mender) begin(now time.Time) { m.pass, m.now = m.pass+1, now }

// end forgets the items that this pass did not have, unless they may be part of a contest.
func (m *mender) end() {
	maps.DeleteFunc(m.records, func(_ string, r *record) bool {
		m.forgetOldMends(r)
		if r.pass != m.pass {
			r.held, r.owed, r.failure = false, false, nil
		}
		return r.pass != m.pass && len(r.mends) == 0
	})
}

func (m *mender) forgetOldMends(r *record) {
	r.mends = slices.DeleteFunc(r.mends, func(at time.Time) bool { return m.now.Sub(at) >= contestWindow })
}

// keep reports whether it has tried to change the kernel.
func (m *mender) keep(items ...item) (tried bool) {
	for _, it := range items {
		r := m.records[it.subject]
		if r == nil {
			r = &record{}
			m.records[it.subject] = r
		}
		r.item, r.pass, r.owed = it, m.pass, it.fault != ""
		m.forgetOldMends(r)
		switch {
		case it.fault == "":
			r.held, r.failure = true, nil
		case !m.now.Before(r.notBefore):
			m.mend(r)
			tried = true
		}
	}
	return tried
}

func (m *mender) mend(r *record) {
	earlier := r.failure
	if r.failure = r.mend(); r.failure != nil {
		r.notBefore = m.now.Add(mendGap)
		if earlier == nil || earlier.Error() != r.failure.Error() {
			m.log.Error("host not mended", "what", r.subject, "found", r.fault, "error", r.failure, "remedy", r.remedy)
		}
		return
	}
	meddled := r.held && !r.renewed
	if r.held, r.owed = true, false; !meddled {
		return
	}
	known := r.contested() || m.now.Sub(r.notBefore) < contestWindow && earlier == nil
	r.mends = append(r.mends, m.now)
	switch {
	case !r.contested():
		m.log.Warn("host mended", "what", r.subject, "found", r.fault)
		return
	case !known:
		m.log.Warn("another program keeps changing the host", "what", r.subject, "remedy", contestRemedy(r.check))
	}
	r.notBefore = m.now.Add(mendGap)
}

func (m *mender) failed(subject string) bool { return m.records[subject].failure != nil }

func (m *mender) owes(subject string) bool { return m.records[subject].owed }

// due reports whether a mend that had to wait may be made now.
func (m *mender) due(now time.Time) bool {
	for _, r := range m.records {
		if r.owed && !now.Before(r.notBefore) {
			return true
		}
	}
	return false
}

// problems names one contest for each check, since one change often takes several items with it.
func (m *mender) problems() (all problem.List) {
	contested := map[problem.Check]bool{}
	for _, subject := range slices.Sorted(maps.Keys(m.records)) {
		switch r := m.records[subject]; {
		case r.failure != nil:
			all.Fail(r.check, fmt.Sprintf("castord can't set up %s: %v", subject, r.failure), r.remedy)
		case r.contested() && !contested[r.check]:
			contested[r.check] = true
			all.Warn(r.check, fmt.Sprintf("another program keeps changing %s, and traffic stops until castord has put it back", subject), contestRemedy(r.check))
		}
	}
	return all
}

func contestRemedy(check problem.Check) string {
	switch check {
	case problem.NFTables:
		return `find it with "nft monitor", and have it delete its own tables instead of "flush ruleset"`
	case problem.Sysctl:
		return "look for the setting in /etc/sysctl.d and in the network manager's config, and give it castord's value there"
	default:
		return `watch it with "ip monitor", and tell the network manager or VPN client to leave that interface alone`
	}
}
