package firewall

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/google/nftables"
	"github.com/google/nftables/expr"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// nftTable reads a table's chains and sets, each once.
type nftTable struct {
	conn   *nftables.Conn
	table  *nftables.Table
	chains map[string][][]expr.Any
	sets   map[string]set
}

func (r *Rules) openNFTables(except string) {
	conn, err := nftables.New(nftables.AsLasting())
	if err != nil {
		return
	}
	r.conn = conn
	tables, _ := conn.ListTables()
	// The library reads the flags in the host's byte order.
	dormant := unix.NFT_TABLE_F_DORMANT | bits.ReverseBytes32(unix.NFT_TABLE_F_DORMANT)
	tables = slices.DeleteFunc(tables, func(t *nftables.Table) bool {
		return familyNames[t.Family] == "" || t.Flags&dormant != 0 || t.Family == nftables.TableFamilyINet && t.Name == except
	})
	if len(tables) == 0 {
		return
	}
	chains, _ := conn.ListChains()
	for _, table := range tables {
		content := &nftTable{conn, table, map[string][][]expr.Any{}, map[string]set{}}
		for _, c := range chains {
			if c.Table.Name == table.Name && c.Table.Family == table.Family && c.Hooknum != nil && c.Type != nftables.ChainTypeNAT {
				r.Chains = append(r.Chains, Chain{
					Family: table.Family, Table: table.Name, Name: c.Name,
					hook: *c.Hooknum, dropsAtItsEnd: c.Policy != nil && *c.Policy == nftables.ChainPolicyDrop, table: content,
				})
			}
		}
	}
}

func (t *nftTable) rules(chain string) ([][]expr.Any, bool) {
	rules, known := t.chains[chain]
	if !known {
		listed, err := t.conn.GetRules(t.table, &nftables.Chain{Name: chain})
		if err != nil {
			return nil, false
		}
		for _, rule := range listed {
			rules = append(rules, rule.Exprs)
		}
		t.chains[chain] = rules
	}
	return rules, true
}

func (t *nftTable) set(name string) (set, bool) {
	s, known := t.sets[name]
	if !known {
		described, err := t.conn.GetSetByName(t.table, name)
		if err != nil {
			return s, false
		}
		if s.elements, err = t.conn.GetSetElements(described); err != nil {
			return s, false
		}
		s.intervals = described.Interval
		t.sets[name] = s
	}
	return s, true
}

// set is a set or a map.
type set struct {
	elements []nftables.SetElement
	// intervals says that each element starts or ends a range.
	intervals bool
}

// find returns a map's value for a key.
func (s set) find(key []byte) (value []byte, found truth) {
	var nearest *nftables.SetElement
	for i, e := range s.elements {
		if e.KeyEnd != nil || e.Key == nil {
			return nil, maybe // ranges of several fields, or a wildcard
		}
		if order := bytes.Compare(e.Key, key); order > 0 || order < 0 && !s.intervals {
			continue
		}
		// One range may start where another ends.
		if nearest == nil || bytes.Compare(e.Key, nearest.Key) > 0 || bytes.Equal(e.Key, nearest.Key) && !e.IntervalEnd {
			nearest = &s.elements[i]
		}
	}
	if nearest == nil || nearest.IntervalEnd {
		return nil, no
	}
	return nearest.Val, yes
}

// verdictOf reads the value of a verdict map's element. One that it can't read leaves the packet's fate open.
func verdictOf(value []byte) *expr.Verdict {
	v := &expr.Verdict{Kind: expr.VerdictQueue}
	attributes, _ := netlink.UnmarshalAttributes(value)
	for _, a := range attributes {
		switch {
		case a.Type == unix.NFTA_VERDICT_CODE && len(a.Data) == 4:
			v.Kind = expr.VerdictKind(int32(binary.BigEndian.Uint32(a.Data)))
		case a.Type == unix.NFTA_VERDICT_CHAIN:
			v.Chain = unix.ByteSliceToString(a.Data)
		}
	}
	return v
}
