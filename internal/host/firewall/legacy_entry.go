package firewall

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/google/nftables/expr"
	"github.com/google/nftables/xt"
	"golang.org/x/sys/unix"
)

// The bits of an entry's inverted conditions.
const (
	invertIn, invertOut  = 0x01, 0x02
	invertSrc, invertDst = 0x08, 0x10
	invertProtocol       = 0x40
)

const (
	// extensionHeader is a match's or a target's size(2), name(29) and revision(1).
	extensionHeader = 32
	// fragmentFlag limits an IPv4 rule to later fragments.
	fragmentFlag = 1
)

// legacyTable words a table of iptables-legacy as nftables would. A chain that is jumped to is named by its offset.
type legacyTable struct {
	legacyFamily
	entries []byte
	starts  map[string]uint32
}

func (*legacyTable) set(string) (set, bool) { return set{}, false }

// rules ends at the first rule that decides for all packets. Each chain has one: its policy, or a return.
func (t *legacyTable) rules(chain string) (rules [][]expr.Any, ok bool) {
	start, builtIn := t.starts[chain]
	if !builtIn {
		offset, err := strconv.ParseUint(chain, 10, 32)
		if err != nil {
			return nil, false
		}
		start = uint32(offset)
	}
	// The offsets of the target and of the next entry are followed by 4 bytes and two counters.
	fixedSize := aligned(t.targetAt+8) + 16
	for at := int(min(start, maxLegacySize)); at+fixedSize <= len(t.entries); {
		entry := t.entries[at:]
		target, size := int(binary.NativeEndian.Uint16(entry[t.targetAt:])), int(binary.NativeEndian.Uint16(entry[t.targetAt+2:]))
		if target < fixedSize || size < target+extensionHeader+4 || size > len(entry) {
			break
		}
		at += size
		matches, ok := t.matches(entry[fixedSize:target])
		if !ok {
			break
		}
		action := t.action(entry[target:size], entry[t.flagsAt], at)
		rule := slices.Concat(t.conditions(entry), matches, []expr.Any{action})
		rules = append(rules, rule)
		if v, ok := action.(*expr.Verdict); ok && len(rule) == 1 && v.Kind != expr.VerdictJump && v.Kind != expr.VerdictContinue {
			return rules, true
		}
	}
	return nil, false
}

// conditions reads struct ipt_ip: two addresses and their masks, two interfaces and theirs, and a protocol.
func (t *legacyTable) conditions(entry []byte) (all []expr.Any) {
	inverted := entry[t.flagsAt+1]
	add := func(load expr.Any, value, mask []byte, invertBit byte) {
		none := make([]byte, len(mask))
		if bytes.Equal(mask, none) && inverted&invertBit == 0 {
			return
		}
		op := expr.CmpOpEq
		if inverted&invertBit != 0 {
			op = expr.CmpOpNeq
		}
		all = append(all, load,
			&expr.Bitwise{SourceRegister: 1, DestRegister: 1, Len: uint32(len(mask)), Mask: mask, Xor: none},
			&expr.Cmp{Op: op, Register: 1, Data: maskAndXor(bytes.Clone(value), mask, none)})
	}
	size := t.addressSize
	addresses, names := slices.Collect(slices.Chunk(entry[:4*size], size)), slices.Collect(slices.Chunk(entry[4*size:][:4*unix.IFNAMSIZ], unix.IFNAMSIZ))
	address := func(offset uint32) expr.Any {
		return &expr.Payload{DestRegister: 1, Base: expr.PayloadBaseNetworkHeader, Offset: offset, Len: uint32(size)}
	}
	add(address(t.sourceAt), addresses[0], addresses[2], invertSrc)
	add(address(t.sourceAt+uint32(size)), addresses[1], addresses[3], invertDst)
	add(&expr.Meta{Key: expr.MetaKeyIIFNAME, Register: 1}, names[0], names[2], invertIn)
	add(&expr.Meta{Key: expr.MetaKeyOIFNAME, Register: 1}, names[1], names[3], invertOut)
	if protocol := binary.NativeEndian.Uint16(entry[4*size+4*unix.IFNAMSIZ:]); protocol != 0 {
		add(&expr.Meta{Key: expr.MetaKeyL4PROTO, Register: 1}, []byte{byte(protocol)}, []byte{0xff}, invertProtocol)
	}
	if t.domain == unix.AF_INET && entry[t.flagsAt]&fragmentFlag != 0 {
		all = append(all, &expr.Match{Name: "fragment"})
	}
	return all
}

func extensionName(extension []byte) string {
	return unix.ByteSliceToString(extension[2 : extensionHeader-1])
}

func (t *legacyTable) matches(rest []byte) (all []expr.Any, ok bool) {
	for len(rest) >= extensionHeader {
		size := int(binary.NativeEndian.Uint16(rest))
		if size < extensionHeader || size > len(rest) {
			return nil, false
		}
		m := &expr.Match{Name: extensionName(rest), Rev: uint32(rest[extensionHeader-1])}
		m.Info, _ = xt.Unmarshal(m.Name, xt.TableFamily(t.family), m.Rev, rest[extensionHeader:size]) // without it, the match is a maybe
		all, rest = append(all, m), rest[size:]
	}
	return all, len(rest) == 0
}

// action reads a target. The standard one has no name, and holds a verdict or the offset of a chain.
func (t *legacyTable) action(target []byte, flags byte, next int) expr.Any {
	const drop, accept, back = -1, -2, -5
	if name := extensionName(target); name != "" {
		return &expr.Target{Name: name}
	}
	switch code := int(int32(binary.NativeEndian.Uint32(target[extensionHeader:]))); {
	case code == drop:
		return &expr.Verdict{Kind: expr.VerdictDrop}
	case code == accept:
		return &expr.Verdict{Kind: expr.VerdictAccept}
	case code == back:
		return &expr.Verdict{Kind: expr.VerdictReturn}
	case code < 0:
		return &expr.Verdict{Kind: expr.VerdictQueue}
	case code == next:
		return &expr.Verdict{Kind: expr.VerdictContinue}
	case flags&t.gotoFlag != 0:
		return &expr.Verdict{Kind: expr.VerdictGoto, Chain: strconv.Itoa(code)}
	default:
		return &expr.Verdict{Kind: expr.VerdictJump, Chain: strconv.Itoa(code)}
	}
}
