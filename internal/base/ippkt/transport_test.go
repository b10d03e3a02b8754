package ippkt

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"testing"

	"pgregory.net/rapid"
)

func drawEnd(t *rapid.T, size int) netip.AddrPort {
	addr, _ := netip.AddrFromSlice(rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "address"))
	return netip.AddrPortFrom(addr, rapid.Uint16().Draw(t, "port"))
}

// transportSum is zero for a TCP or UDP packet whose checksum holds.
func transportSum(packet []byte) uint16 {
	src, dst, _ := Addresses(packet)
	protocol, body, _ := Transport(packet)
	return Checksum(uint32(protocol)+uint32(len(body)), append(append(src.AsSlice(), dst.AsSlice()...), body...))
}

func TestARewrittenDatagramIsAsIfBuiltSo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		src, dst, payload := drawEnd(t, size), drawEnd(t, size), rapid.SliceOf(rapid.Byte()).Draw(t, "payload")
		packet, want := BuildUDP(drawEnd(t, size), drawEnd(t, size), payload), BuildUDP(src, dst, payload)
		SetSource(packet, src)
		SetDestination(packet, dst)
		if size == 4 && Checksum(0, packet[:ipv4HeaderSize]) == 0 {
			copy(packet[10:12], want[10:]) // a header's checksum has two zeros
		}
		if !bytes.Equal(packet, want) || transportSum(packet) != 0 {
			t.Fatalf("got %x, want %x", packet, want)
		}
	})
}

func TestClampMSS(t *testing.T) {
	const syn, ack = 0x02, 0x10
	for _, c := range []struct {
		addr          string
		flags         byte
		before        []byte
		given, wanted uint16
	}{
		{"10.0.0.1", syn, nil, 1460, 1280},
		{"fd00::1", syn | ack, []byte{1, 4, 2}, 1440, 1260},
		{"10.0.0.1", syn, nil, 536, 536},
		{"10.0.0.1", ack, nil, 1460, 1460},
	} {
		segment := make([]byte, tcpHeaderSize+8)
		segment[12], segment[13] = 7<<4, c.flags
		copy(segment[tcpHeaderSize:], binary.BigEndian.AppendUint16(append(c.before, 2, 4), c.given))
		packet := Build(netip.MustParseAddr(c.addr), netip.MustParseAddr(c.addr), TCP, hopLimit, segment)
		_, body, _ := Transport(packet)
		binary.BigEndian.PutUint16(body[16:], transportSum(packet))
		ClampMSS(packet, 1320)
		if got := binary.BigEndian.Uint16(body[tcpHeaderSize+len(c.before)+2:]); got != c.wanted || transportSum(packet) != 0 {
			t.Errorf("%v: the size is %d, and the checksum is off by %#x", c, got, transportSum(packet))
		}
	}
}

func TestConfiguresLink(t *testing.T) {
	v4, v6 := netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("fe80::1")
	udp := func(addr netip.Addr, port uint16) []byte {
		return BuildUDP(netip.AddrPortFrom(addr, 1), netip.AddrPortFrom(addr, port), nil)
	}
	advertisement := Build(v6, v6, ICMPv6, 255, []byte{134, 0, 0, 0})
	behindOptions := append(append(bytes.Clone(advertisement[:ipv6HeaderSize]), ICMPv6, 0, 1, 4, 0, 0, 0, 0), advertisement[ipv6HeaderSize:]...)
	behindOptions[6] = 60
	// The fragment ends within a header of options, and another such header is to follow.
	fragment := func(offset byte) []byte {
		packet := append(bytes.Clone(advertisement[:ipv6HeaderSize]), 60, 0, 0, offset<<3|1, 0, 0, 0, 1, 60, 1, 1, 4, 0, 0, 0, 0)
		packet[6] = fragmentHeader
		return packet
	}
	for want, packets := range map[bool][][]byte{
		true:  {fragment(0), udp(v4, 67), udp(v4, 68), udp(v6, 546), advertisement, behindOptions, Query(v4, netip.Addr{}, 1), Query(v6, netip.Addr{}, 1)},
		false: {fragment(1), udp(v4, 53), udp(v6, 5353), Build(v6, v6, ICMPv6, 64, []byte{128, 0, 0, 0}), nil},
	} {
		for _, packet := range packets {
			if ConfiguresLink(packet) != want {
				t.Errorf("want %v of %x", want, packet)
			}
		}
	}
}
