package gateway

import (
	"path/filepath"
	"strings"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
)

// The journal is an nftables chain that no packet passes. Its comments record the kernel's
// settings as they were before castord changed them. Like those settings, it outlasts a
// crash but not a reboot, and needs no disk.
const (
	journalChain = "restore_at_exit"
	journalVerb  = " was "
)

func (r *ruleset) writeJournal(made changes) {
	chain := r.conn.AddChain(&nftables.Chain{Table: r.table, Name: journalChain})
	for _, c := range made {
		comment := userdata.AppendString(nil, userdata.TypeComment, strings.TrimPrefix(c.path, settingsDir)+journalVerb+c.before)
		r.conn.AddRule(&nftables.Rule{Table: r.table, Chain: chain, Exprs: verdict(expr.VerdictContinue), UserData: comment})
	}
}

// readJournal also reports whether castord's table is there.
func readJournal() (made changes, found bool) {
	conn, err := nftables.New()
	if err != nil {
		return nil, false // without nftables, no earlier run can have left anything
	}
	table, err := conn.ListTableOfFamily(tableName, nftables.TableFamilyINet)
	if err != nil {
		return nil, false
	}
	rules, _ := conn.GetRules(table, &nftables.Chain{Name: journalChain}) // a table without a journal is still removed
	for _, rule := range rules {
		comment, _ := userdata.GetString(rule.UserData, userdata.TypeComment)
		if name, before, ok := strings.Cut(comment, journalVerb); ok && filepath.IsLocal(name) {
			made = append(made, change{path: settingsDir + name, before: before})
		}
	}
	return made, true
}
