package ippkt

import (
	"slices"
	"testing"
)

func TestAConversationIsItsProtocolAndPorts(t *testing.T) {
	for _, packet := range []func(byte, ...byte) []byte{v4, v6} {
		one := Conversation(packet(udp, 0, 1, 0, 2, 7))
		if one != Conversation(packet(udp, 0, 1, 0, 2, 8, 9)) || one == Conversation(packet(udp, 0, 1, 0, 3, 7)) {
			t.Error("packets are not told apart by their ports alone")
		}
	}
	first, later := slices.Replace(v4(udp, 0, 1, 0, 2), 6, 7, 0x20), slices.Replace(v4(udp, 9, 9, 9, 9), 7, 8, 1)
	if Conversation(first) != Conversation(later) {
		t.Error("the fragments of one packet differ")
	}
}
