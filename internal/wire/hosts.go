package wire

import (
	"encoding/binary"
	"iter"
	"math"
	"net/netip"
	"time"
)

// The payloads by which nodes learn who serves which plain host.
const (
	// PayloadHosts is an announcement of a HostList, which every node can decrypt.
	PayloadHosts PayloadKind = 19
	// PayloadMisplaced is encrypted, and holds the address of a host that is not where the receiver takes it to be.
	PayloadMisplaced PayloadKind = 20
)

// MaxHostIdle is the most that HostEntry.Idle can say.
const MaxHostIdle = math.MaxUint16 * idleUnit

const (
	idleUnit = 10 * time.Millisecond
	// targetSuffix is the last 8 bytes of an address in the hosts' IPv6 prefix.
	targetSuffix = 3
)

// HostList is what a node says of some of the hosts that it serves.
type HostList struct {
	// Asks is set by a node that may have missed the lists of others.
	Asks    bool
	Entries []HostEntry
}

// HostEntry describes one host. One without claims says that the host has gone.
type HostEntry struct {
	MAC MAC
	// Idle is the time since its latest frame.
	Idle   time.Duration
	Claims []HostClaim
}

// HostClaim is an address or a name, and how long the host has had it: to the second, and up to 18 hours.
type HostClaim struct {
	Target Target
	Age    time.Duration
}

// MaxClaimAge is the most that HostClaim.Age can say.
const MaxClaimAge = math.MaxUint16 * time.Second

// Append encodes the list.
func (l HostList) Append(b []byte) []byte {
	b = append(b, flag(l.Asks, 1))
	for _, e := range l.Entries {
		b = e.Append(b)
	}
	return b
}

// Append encodes the entry, which must fit 255 bytes. Its IPv6 addresses must be in the hosts' prefix.
func (e HostEntry) Append(b []byte) []byte {
	start := len(b)
	b = binary.BigEndian.AppendUint16(append(append(b, 0), e.MAC[:]...), uint16(min(e.Idle, MaxHostIdle)/idleUnit))
	for _, c := range e.Claims {
		b = binary.BigEndian.AppendUint16(b, uint16(min(c.Age, MaxClaimAge)/time.Second))
		if c.Target.Addr.Is6() {
			b = append(append(b, targetSuffix, 8), c.Target.Addr.AsSlice()[8:]...)
		} else {
			b = c.Target.Append(b)
		}
	}
	b[start] = uint8(len(b) - start - 1)
	return b
}

// ParseHostList reads a list, given the hosts' IPv6 prefix. It skips claims of unknown types.
func ParseHostList(b []byte, prefix netip.Prefix) (HostList, error) {
	all := reader{rest: b}
	list := HostList{Asks: all.uint8()&1 != 0}
	for len(all.rest) > 0 && !all.short {
		r := reader{rest: all.take(int(all.uint8()))}
		e := HostEntry{MAC: MAC(r.take(len(MAC{}))), Idle: time.Duration(r.uint16()) * idleUnit}
		for len(r.rest) > 0 && !r.short {
			age, kind, value := time.Duration(r.uint16())*time.Second, r.uint8(), r.take(int(r.uint8()))
			if kind == targetSuffix && len(value) == 8 {
				kind, value = targetAddr, append(prefix.Addr().AsSlice()[:8], value...)
			} else if kind == targetAddr && len(value) != 4 {
				continue
			}
			if target, ok := parseTarget(kind, value); ok {
				e.Claims = append(e.Claims, HostClaim{target, age})
			}
		}
		list.Entries, all.short = append(list.Entries, e), all.short || r.short
	}
	if all.short {
		return HostList{}, ErrMalformed
	}
	return list, nil
}

// ParseMisplaced reads the address in a PayloadMisplaced, which is written as a Target. It ignores what follows.
func ParseMisplaced(content []byte) (netip.Addr, error) {
	r := reader{rest: content}
	if target, _ := parseTarget(r.uint8(), r.take(int(r.uint8()))); !r.short && target.Addr.IsValid() {
		return target.Addr, nil
	}
	return netip.Addr{}, ErrMalformed
}

// LookupTargets yields the addresses and names that a payload asks for, if it is a lookup.
func LookupTargets(payload []byte) iter.Seq[Target] {
	return func(yield func(Target) bool) {
		for kind, value := range lookupTargets(payload) {
			if target, ok := parseTarget(kind, value); ok && !yield(target) {
				return
			}
		}
	}
}

func parseTarget(kind uint8, value []byte) (target Target, ok bool) {
	switch kind {
	case targetAddr:
		target.Addr, ok = netip.AddrFromSlice(value)
	case targetName:
		target.Name, ok = string(value), len(value) > 0
	}
	return target, ok
}
