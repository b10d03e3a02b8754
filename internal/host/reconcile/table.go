package reconcile

import (
	"reflect"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/google/nftables/userdata"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"castor/internal/host/problem"
)

// TableName is that of castord's nftables table, in the family inet.
const TableName = "castord"

// receiveBuffer holds the kernel's echo of a few thousand rules.
const receiveBuffer = 4 << 20

// table is castord's nftables table, which is only ever replaced whole.
type table struct {
	// wanted and journal are what was installed last.
	wanted  []Chain
	journal []entry
	// seen is how the kernel listed that. It words some expressions in its own way.
	seen listing
	// inPlace is false while a mend waits, and failed says that the last one did not work.
	inPlace, failed bool
}

// listing is the table as the kernel tells it, without its counters' values.
type listing struct {
	flags  uint32
	chains []*nftables.Chain
	rules  [][]*nftables.Rule
}

// alignTable reports whether the chains are in place.
func (r *Reconciler) alignTable(chains []Chain) bool {
	t, entries := &r.table, r.journal.entries
	if t.inPlace, t.failed = true, false; len(chains) == 0 && len(t.wanted) == 0 {
		return true
	}
	it := item{
		check: problem.NFTables, subject: "the nftables table inet " + TableName, mend: func() error { return t.install(chains, entries) },
		remedy: "load nf_tables; on a gateway load its NAT too, or set forward = false under [gateway] and forward by other means",
	}
	if !reflect.DeepEqual(chains, t.wanted) || !slices.Equal(entries, t.journal) {
		it.fault, it.renewed = "was out of date", true
	} else if now, err := listTable(); err != nil {
		it.fault = "was gone"
	} else if !reflect.DeepEqual(now, t.seen) {
		it.fault = "was changed"
	}
	r.mender.keep(it)
	t.inPlace, t.failed = !r.mender.owes(it.subject), r.mender.failed(it.subject)
	return t.inPlace
}

// ChainsInPlace reports whether the last pass has left the kernel with the wanted chains.
func (r *Reconciler) ChainsInPlace() bool { return r.table.inPlace }

// install replaces the table in one transaction. Without chains it removes it.
func (t *table) install(chains []Chain, journal []entry) error {
	conn, err := nftables.New(nftables.WithSockOptions(func(c *netlink.Conn) error {
		_ = c.SetReadBuffer(receiveBuffer) // the default does for a few hundred
		return nil
	}))
	if err != nil {
		return err
	}
	// Adding first makes the deletion succeed either way.
	own := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyINet, Name: TableName})
	conn.DelTable(own)
	if len(chains) > 0 {
		addChains(conn, conn.AddTable(own), chains, journal)
	}
	if err := conn.Flush(); err != nil {
		return err
	}
	t.wanted, t.journal, t.seen = chains, slices.Clone(journal), listing{}
	// If another program was quicker than this reading, the next pass finds a difference.
	if seen, err := listTable(); err == nil && seen.has(chains) {
		t.seen = seen
	}
	return nil
}

func addChains(conn *nftables.Conn, own *nftables.Table, chains []Chain, journal []entry) {
	for _, c := range chains {
		c.Table = own
		conn.AddChain(&c.Chain)
	}
	for _, c := range chains {
		for _, rule := range c.Rules {
			conn.AddRule(&nftables.Rule{Table: own, Chain: &c.Chain, Exprs: rule})
		}
	}
	notes := conn.AddChain(&nftables.Chain{Table: own, Name: journalChain})
	for _, e := range journal {
		conn.AddRule(&nftables.Rule{
			Table: own, Chain: notes, Exprs: []expr.Any{&expr.Verdict{Kind: expr.VerdictContinue}},
			UserData: userdata.AppendString(nil, userdata.TypeComment, e.String()),
		})
	}
}

func (l listing) has(chains []Chain) bool {
	return len(l.rules) == len(chains)+1 &&
		slices.EqualFunc(l.rules[:len(chains)], chains, func(rules []*nftables.Rule, c Chain) bool { return len(rules) == len(c.Rules) })
}

func listTable() (l listing, err error) {
	conn, err := nftables.New(nftables.AsLasting())
	if err != nil {
		return l, err
	}
	defer conn.CloseLasting() //nolint:errcheck // it has only been read from
	own, err := conn.ListTableOfFamily(TableName, nftables.TableFamilyINet)
	if err != nil {
		return l, err
	}
	all, err := conn.ListChainsOfTableFamily(unix.NFPROTO_INET)
	if err != nil {
		return l, err
	}
	l.flags, l.chains = own.Flags, slices.DeleteFunc(all, func(c *nftables.Chain) bool { return c.Table.Name != TableName })
	for _, chain := range l.chains {
		rules, err := conn.GetRules(own, chain)
		if err != nil {
			return l, err
		}
		eachCounter(rules, func(c *expr.Counter) { *c = expr.Counter{} })
		l.rules = append(l.rules, rules)
	}
	return l, nil
}

func eachCounter(rules []*nftables.Rule, visit func(*expr.Counter)) {
	for _, rule := range rules {
		for _, e := range rule.Exprs {
			if counter, ok := e.(*expr.Counter); ok {
				visit(counter)
			}
		}
	}
}

// Counted returns the packets that the counters in one of the table's chains have seen since it was installed.
func Counted(chain string) (packets uint64) {
	rules, _ := new(nftables.Conn).GetRules(&nftables.Table{Family: nftables.TableFamilyINet, Name: TableName}, &nftables.Chain{Name: chain})
	eachCounter(rules, func(c *expr.Counter) { packets += c.Packets })
	return packets
}
