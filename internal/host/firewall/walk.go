package firewall

import (
	"bytes"

	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

// fates is the set of what may become of a packet in a chain.
type fates uint8

const (
	accepted fates = 1 << iota
	dropped
	returned
	// goesOn is to the chain's next rule.
	goesOn

	anyFate = accepted | dropped | returned
)

// truth is whether a packet meets a condition.
type truth uint8

const (
	no truth = iota
	maybe
	yes
)

func truthOf(holds bool) truth {
	if holds {
		return yes
	}
	return no
}

func (t truth) invertedIf(invert bool) truth {
	if invert {
		return yes - t
	}
	return t
}

// walk follows one packet through one table.
type walk struct {
	packet Packet
	table  source
	known  map[string]fates
}

func (w *walk) chain(name string) fates {
	if possible, ok := w.known[name]; ok {
		return possible
	}
	w.known[name] = anyFate // the kernel allows no loop, but the rules may have changed while they were read
	rules, ok := w.table.rules(name)
	if !ok {
		return anyFate
	}
	possible := goesOn
	for _, rule := range rules {
		if possible = possible&^goesOn | w.rule(rule); possible&goesOn == 0 {
			break
		}
	}
	if possible&goesOn != 0 {
		possible = possible&^goesOn | returned
	}
	w.known[name] = possible
	return possible
}

func (w *walk) rule(rule []expr.Any) fates {
	var regs registers
	// missed is goesOn once a condition may have failed.
	var missed fates
	for _, e := range rule {
		if possible, final := w.verdict(e, &regs); final {
			return possible | missed
		}
		switch w.condition(e, &regs) {
		case no:
			return goesOn
		case maybe:
			missed = goesOn
		case yes:
		}
	}
	return goesOn
}

// verdict reports whether an expression ends its rule, and how.
func (w *walk) verdict(e expr.Any, regs *registers) (possible fates, final bool) {
	switch e := e.(type) {
	case *expr.Verdict:
		return w.follow(e), true
	case *expr.Reject:
		return dropped, true
	case *expr.Queue:
		return anyFate, true
	case *expr.Target:
		switch e.Name {
		case "REJECT":
			return dropped, true
		case "LOG", "NFLOG", "TCPMSS", "MARK", "CONNMARK", "CT", "CHECKSUM", "TRACE":
			return goesOn, true
		}
		return accepted | goesOn, true
	case *expr.Lookup:
		if e.IsDestRegSet && e.DestRegister == unix.NFT_REG_VERDICT {
			switch element, found := w.lookUp(e, regs); found {
			case yes:
				return w.follow(verdictOf(element)), true
			case no:
				return goesOn, true
			case maybe:
				return anyFate | goesOn, true
			}
		}
	}
	return 0, false
}

func (w *walk) follow(v *expr.Verdict) fates {
	switch v.Kind {
	case expr.VerdictAccept:
		return accepted
	case expr.VerdictDrop:
		return dropped
	case expr.VerdictReturn:
		return returned
	case expr.VerdictContinue, expr.VerdictBreak:
		return goesOn
	case expr.VerdictGoto:
		return w.chain(v.Chain)
	case expr.VerdictJump:
		possible := w.chain(v.Chain)
		if possible&returned != 0 {
			possible = possible&^returned | goesOn
		}
		return possible
	default:
		return anyFate
	}
}

// condition runs an expression that is no verdict. One that only loads or counts holds.
func (w *walk) condition(e expr.Any, regs *registers) truth {
	switch e := e.(type) {
	case *expr.Meta:
		if !e.SourceRegister {
			regs.store(e.Register, w.packet.meta(e.Key))
		}
	case *expr.Ct:
		regs.store(e.Register, w.packet.conntrack(e.Key))
	case *expr.Payload:
		regs.store(e.DestRegister, w.packet.field(e.Base, e.Offset, e.Len))
	case *expr.Bitwise:
		regs.store(e.DestRegister, maskAndXor(regs.load(e.SourceRegister, int(e.Len)), e.Mask, e.Xor))
	case *expr.Cmp:
		return regs.compare(e)
	case *expr.Range:
		if value := regs.take(e.Register, len(e.FromData)); value != nil {
			return truthOf(bytes.Compare(e.FromData, value) <= 0 && bytes.Compare(value, e.ToData) <= 0).invertedIf(e.Op == expr.CmpOpNeq)
		}
		return maybe
	case *expr.Lookup:
		_, found := w.lookUp(e, regs)
		return found.invertedIf(e.Invert)
	case *expr.Match:
		return w.packet.matches(e)
	case *expr.Counter, *expr.Log, *expr.Notrack:
	default:
		*regs = registers{}
		return maybe
	}
	return yes
}

func (w *walk) lookUp(e *expr.Lookup, regs *registers) (value []byte, found truth) {
	defer func() { *regs = registers{} }()
	if regs.load(e.SourceRegister, 1) == nil {
		return nil, maybe // a large set need not be read for that
	}
	s, ok := w.table.set(e.SetName)
	if !ok {
		return nil, maybe
	}
	if len(s.elements) == 0 {
		return nil, no
	}
	key := regs.load(e.SourceRegister, len(s.elements[0].Key))
	if key == nil {
		return nil, maybe
	}
	return s.find(key)
}
