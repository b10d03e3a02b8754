package ippkt

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"castor/internal/host/offload"
)

// FuzzPacket gives each input to all that reads IP packets, from the host or from a peer.
func FuzzPacket(f *testing.F) {
	for _, c := range cases {
		f.Add(c.packet)
	}
	// What the device gives for a run of TCP and of UDP, in each family.
	const needsChecksum, tcp4, tcp6, anyUDP, segmentSize = 1, 1, 4, 5, 8
	tcp := append([]byte{12: 5 << 4, 13: 0x10, 19: 0}, make([]byte, 3*segmentSize)...)
	for i, packet := range [][]byte{v4(protocolTCP, tcp...), v4(udp, tcp...), v6(protocolTCP, tcp...), v6(udp, tcp...)} {
		header := []byte{needsChecksum, []byte{tcp4, anyUDP, tcp6, anyUDP}[i]}
		for _, field := range []int{0, segmentSize, len(packet) - len(tcp), 0} {
			header = binary.NativeEndian.AppendUint16(header, uint16(field))
		}
		f.Add(append(header, packet...))
	}
	for _, c := range memberships {
		f.Add(c.packet)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		checkMembership(t, b)
		Conversation(b) // must not panic
		checkUnreachable(t, b)
		checkMerging(t, [][]byte{b, b})
		var pieces [][]byte
		offload.Split(bytes.Clone(b), func(packet []byte) { pieces = append(pieces, bytes.Clone(packet)) })
		checkMerging(t, pieces)
	})
}

// checkMerging holds that the host gets the very packets that a peer has sent.
func checkMerging(t *testing.T, packets [][]byte) {
	packets = slices.DeleteFunc(packets, func(packet []byte) bool {
		_, _, ok := Addresses(packet)
		return !ok || len(packet) > offload.MaxSize-offload.HeaderSize
	})
	var got [][]byte
	merger := offload.NewMerger(func(run []byte, _ int) {
		offload.Split(run, func(packet []byte) { got = append(got, bytes.Clone(packet)) })
	})
	merger.UDP = true
	for _, packet := range packets {
		merger.Add(packet)
	}
	if merger.Flush(); !slices.EqualFunc(got, packets, bytes.Equal) {
		t.Fatalf("%x became %x", packets, got)
	}
}

func checkUnreachable(t *testing.T, packet []byte) {
	reply := Unreachable(packet)
	if reply == nil {
		return
	}
	src, dst, _ := Addresses(packet)
	if from, to, _ := Addresses(reply); from != dst || to != src || Unreachable(reply) != nil {
		t.Fatalf("the reply from %s to %s goes astray, or is answered in turn", from, to)
	}
	message, limit := reply[ipv4HeaderSize:], 576
	sums := Checksum(0, reply[:ipv4HeaderSize]) | Checksum(0, message)
	if src.Is6() {
		message, limit = reply[ipv6HeaderSize:], 1280
		sums = Checksum(0, slices.Concat(reply[8:ipv6HeaderSize], reply[4:6], []byte{0, protocolICMPv6}, message))
	}
	if sums != 0 || len(reply) > limit || !bytes.HasPrefix(packet, message[icmpHeaderSize:]) {
		t.Fatalf("bad reply %x", reply)
	}
}
