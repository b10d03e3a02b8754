package ippkt

import (
	"encoding/hex"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func fromHex(text string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return b
}

// The headers are as Linux sends them, with the router alert option.
const (
	igmpHeader = "46c00028 00004000 01020000 0a4d0001 e0000016 94040000 "
	mldHeader  = "60000000 00240001 00000000000000000000000000000000 ff020000000000000000000000000016 3a000502 00000100 "
	group6Hex  = " ff1e0000000000000000000000000001 "
)

var (
	group4, group6 = netip.MustParseAddr("239.1.2.3"), netip.MustParseAddr("ff1e::1")

	memberships = []struct {
		name   string
		packet []byte
		want   []Record
	}{
		{"IGMPv3 join", fromHex(igmpHeader + "22000000 00000001 04000000 ef010203"), []Record{{ToExclude, group4, nil}}},
		{
			"IGMPv3 with a source, and auxiliary data", fromHex(igmpHeader + "22000000 00000002 05010001 ef010203 0a4d0009 ffffffff 03000000 ef010203"),
			[]Record{{Allow, group4, []netip.Addr{netip.MustParseAddr("10.77.0.9")}}, {ToInclude, group4, nil}},
		},
		{"IGMPv3 cut short", fromHex(igmpHeader + "22000000 00000002 04000000 ef010203 05000002 ef010203 0a4d0009"), []Record{{ToExclude, group4, nil}}},
		{"IGMPv1 join", fromHex(igmpHeader + "12000000 ef010203"), []Record{{ToExclude, group4, nil}}},
		{"IGMPv2 join", fromHex(igmpHeader + "16000000 ef010203"), []Record{{ToExclude, group4, nil}}},
		{"IGMPv2 leave", fromHex(igmpHeader + "17000000 ef010203"), []Record{{ToInclude, group4, nil}}},
		{"IGMP query", fromHex(igmpHeader + "11000000 ef010203"), nil},
		{"MLDv2 leave", fromHex(mldHeader + "8f000000 00000001 03000000" + group6Hex), []Record{{ToInclude, group6, nil}}},
		{"MLDv1 join", fromHex(mldHeader + "83000000 00000000" + group6Hex), []Record{{ToExclude, group6, nil}}},
		{"MLDv1 done", fromHex(mldHeader + "84000000 00000000" + group6Hex), []Record{{ToInclude, group6, nil}}},
		{"MLD query", fromHex(mldHeader + "82000000 00000000" + group6Hex), nil},
	}
)

func TestEveryVersionOfIGMPAndMLDIsRead(t *testing.T) {
	for _, c := range memberships {
		if got, is := Membership(c.packet); !is || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v, %v", c.name, got, is)
		}
	}
	for _, other := range [][]byte{v4(udp, 0x22), v6(udp, 143), fromHex(mldHeader + "80000000"), nil} {
		if _, is := Membership(other); is {
			t.Errorf("%x counts as a report", other)
		}
	}
}

func checkMembership(t *testing.T, packet []byte) {
	records, _ := Membership(packet)
	src, _, _ := Addresses(packet)
	again, _ := Membership(AppendReport(nil, src, records...))
	if !slices.EqualFunc(records, again, func(a, b Record) bool { return reflect.DeepEqual(a, b) }) {
		t.Fatalf("%v came back as %v", records, again)
	}
}
