package bench

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"castor/internal/lab/air"
)

func TestBatmanBlackholeMatchesOnlyUnicastIPv4(t *testing.T) {
	const (
		addresses = "020000000002 020000000001"
		// After the type: version, TTL, table version and the destination's originator.
		unicastHeader = "0f 32 01 020000000003"
	)
	for name, c := range map[string]struct {
		frame string
		data  bool
	}{
		"IPv4 in a unicast": {addresses + "4305 40" + unicastHeader + addresses + "0800 4500", true},
		"ARP in a unicast":  {addresses + "4305 40" + unicastHeader + addresses + "0806 0001", false},
		// These have IPv4's EtherType in the same place, by chance.
		"an OGM":          {addresses + "4305 00" + unicastHeader + addresses + "0800 4500", false},
		"a table's query": {addresses + "4305 44" + unicastHeader + addresses + "0800 4500", false},
		"not batman-adv":  {addresses + "88b5 40" + unicastHeader + addresses + "0800 4500", false},
	} {
		frame, err := hex.DecodeString(strings.ReplaceAll(c.frame, " ", ""))
		if err != nil {
			t.Fatal(err)
		}
		differs := func(p air.Pattern) bool { return !bytes.HasPrefix(frame[p.Offset:], p.Bytes) }
		if got := !slices.ContainsFunc(batmanData, differs); got != c.data {
			t.Errorf("%s: dropped is %v, want %v", name, got, c.data)
		}
	}
}

func TestOnlyBatmanVGetsAVLANForEachRatedLink(t *testing.T) {
	radio := []hardInterface{{}}
	for name, c := range map[string]struct {
		algorithm batmanAlgorithm
		host      string
		links     []ratedLink
		want      []hardInterface
	}{
		"V at the source":      {batmanV, "src", slowLinkAndDetour, []hardInterface{{1, 2e6}, {2, 30e6}}},
		"V at the relay":       {batmanV, "relay", slowLinkAndDetour, []hardInterface{{2, 30e6}, {3, 30e6}}},
		"V at the destination": {batmanV, "dst", slowLinkAndDetour, []hardInterface{{1, 2e6}, {3, 30e6}}},
		"V without rates":      {batmanV, "src", nil, radio},
		"IV":                   {batmanIV, "src", slowLinkAndDetour, radio},
	} {
		if got := hardInterfaces(c.algorithm, c.host, c.links); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
