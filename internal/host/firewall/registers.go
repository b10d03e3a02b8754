package firewall

import (
	"bytes"

	"github.com/google/nftables/expr"
	"golang.org/x/sys/unix"
)

const registerBytes = 4 * unix.NFT_REG_SIZE

// registers are those of nftables' virtual machine. The zero value knows none of their bytes.
type registers struct {
	data  [registerBytes]byte
	known [registerBytes]bool
}

// span returns the part of the registers that a value takes. They are numbered in 16 bytes, and again in 4.
func span(register uint32, size int) (from, to int, ok bool) {
	switch {
	case register >= unix.NFT_REG_1 && register <= unix.NFT_REG_4:
		from = int(register-unix.NFT_REG_1) * unix.NFT_REG_SIZE
	case register >= unix.NFT_REG32_00 && register <= unix.NFT_REG32_15:
		from = int(register-unix.NFT_REG32_00) * unix.NFT_REG32_SIZE
	default:
		return 0, 0, false
	}
	return from, from + size, size > 0 && size <= registerBytes-from
}

// store takes nil for a value that is not known.
func (r *registers) store(register uint32, value []byte) {
	padded := append(bytes.Clone(value), make([]byte, -len(value)&(unix.NFT_REG32_SIZE-1))...)
	from, to, ok := span(register, len(padded))
	if !ok {
		*r = registers{}
		return
	}
	copy(r.data[from:to], padded)
	for i := from; i < to; i++ {
		r.known[i] = true
	}
}

// load returns nil unless all of the value is known.
func (r *registers) load(register uint32, size int) []byte {
	from, to, ok := span(register, size)
	for i := from; ok && i < to; i++ {
		ok = r.known[i]
	}
	if !ok {
		return nil
	}
	return bytes.Clone(r.data[from:to])
}

// take is load for a value's last use. The nftables library leaves out the expressions that it
// doesn't know, so what stayed in a register could pass for the result of one.
func (r *registers) take(register uint32, size int) []byte {
	value := r.load(register, size)
	*r = registers{}
	return value
}

func (r *registers) compare(e *expr.Cmp) truth {
	read := r.take
	if e.Op == expr.CmpOpGte { // the other end of a range may follow
		read = r.load
	}
	value := read(e.Register, len(e.Data))
	if value == nil {
		return maybe
	}
	switch order := bytes.Compare(value, e.Data); e.Op {
	case expr.CmpOpEq:
		return truthOf(order == 0)
	case expr.CmpOpNeq:
		return truthOf(order != 0)
	case expr.CmpOpLt:
		return truthOf(order < 0)
	case expr.CmpOpLte:
		return truthOf(order <= 0)
	case expr.CmpOpGt:
		return truthOf(order > 0)
	case expr.CmpOpGte:
		return truthOf(order >= 0)
	default:
		return maybe
	}
}

// maskAndXor returns nil for a shift, which has no mask.
func maskAndXor(value, mask, xor []byte) []byte {
	if len(mask) != len(value) || len(xor) != len(value) {
		return nil
	}
	for i := range value {
		value[i] = value[i]&mask[i] ^ xor[i]
	}
	return value
}
