package ippkt

import (
	"encoding/hex"
	"net/netip"
	"slices"
	"testing"
)

const udp = 17

func packet(src, dst string, protocol byte, body ...byte) []byte {
	from, to := netip.MustParseAddr(src), netip.MustParseAddr(dst)
	header := []byte{0x45, 0, 0, byte(ipv4HeaderSize + len(body)), 0, 0, 0, 0, 64, protocol, 0, 0}
	if from.Is6() {
		header = []byte{0x60, 0, 0, 0, 0, byte(len(body)), protocol, 64}
	}
	return slices.Concat(header, from.AsSlice(), to.AsSlice(), body)
}

func v4(protocol byte, body ...byte) []byte {
	return packet("10.77.0.1", "10.77.0.2", protocol, body...)
}

func v6(protocol byte, body ...byte) []byte { return packet("fd00::1", "fd00::2", protocol, body...) }

func TestTheChecksumFollowsRFC1071(t *testing.T) {
	if got := Checksum(0, []byte{0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7}); got != ^uint16(0xddf2) {
		t.Errorf("got %04x", got)
	}
}

func TestHostUnreachableIsGolden(t *testing.T) {
	const want = "4500003900000000400166280a4d00020a4d0001" + "0301642600000000" +
		"4500001d00000000401100000a4d00010a4d0002" + "0001000200090000ff"
	if got := hex.EncodeToString(Unreachable(v4(udp, 0, 1, 0, 2, 0, 9, 0, 0, 0xff))); got != want {
		t.Errorf("got %s", got)
	}
}

var cases = map[string]struct {
	packet   []byte
	answered bool
}{
	"ping":                  {v4(protocolICMP, 8), true},
	"large":                 {v4(udp, make([]byte, 1300)...), true},
	"error":                 {v4(protocolICMP, 3), false},
	"later fragment":        {slices.Replace(v4(udp), 7, 8, 1), false},
	"to a group":            {packet("10.77.0.1", "224.0.0.1", udp), false},
	"to everyone":           {packet("10.77.0.1", "255.255.255.255", udp), false},
	"from nobody":           {packet("0.0.0.0", "10.77.0.2", udp), false},
	"cut short":             {v4(udp)[:19], false},
	"ping 6":                {v6(protocolICMPv6, 128), true},
	"large 6":               {v6(udp, make([]byte, 1300)...), true},
	"first fragment 6":      {v6(44, udp, 0, 0, 1, 0, 0, 0, 0), true},
	"later fragment 6":      {v6(44, udp, 0, 0, 8, 0, 0, 0, 0), false},
	"error 6":               {v6(protocolICMPv6, 1), false},
	"redirect 6":            {v6(protocolICMPv6, 137), false},
	"ping 6 after options":  {v6(60, protocolICMPv6, 0, 0, 0, 0, 0, 0, 0, 128), true},
	"error 6 after options": {v6(60, protocolICMPv6, 0, 0, 0, 0, 0, 0, 0, 1), false},
	"from a group 6":        {packet("ff02::1", "fd00::2", udp), false},
}

func TestOnlyWhatTheRFCsAllowIsAnswered(t *testing.T) {
	for name, c := range cases {
		if answered := Unreachable(c.packet) != nil; answered != c.answered {
			t.Errorf("%s: answered is %v", name, answered)
		}
	}
}
