package wire

import (
	"bytes"
	"net/netip"
	"reflect"
	"testing"
	"time"
)

const hostListHex = "01" + "23" + "060000000001" + "0096" + "003c" + "0104" + "0a4d8207" + "0002" + "0308" + "aa00000000000001" + "ffff" + "0203" + "616e6e" +
	"08" + "060000000002" + "0000"

var hostPrefix = netip.MustParsePrefix("fd01:203:405::/64")

func TestHostListVector(t *testing.T) {
	list := HostList{Asks: true, Entries: []HostEntry{
		{MAC: MAC{6, 5: 1}, Idle: 1500 * time.Millisecond, Claims: []HostClaim{
			{Target{Addr: netip.MustParseAddr("10.77.130.7")}, time.Minute},
			{Target{Addr: netip.MustParseAddr("fd01:203:405:0:aa00::1")}, 2 * time.Second},
			{Target{Name: "ann"}, MaxClaimAge},
		}},
		{MAC: MAC{6, 5: 2}},
	}}
	encoded := unhex(hostListHex)
	if got := list.Append(nil); !bytes.Equal(got, encoded) {
		t.Errorf("encoded as %x", got)
	}
	if got, err := ParseHostList(encoded, hostPrefix); err != nil || !reflect.DeepEqual(got, list) {
		t.Errorf("parsed as %v, %v", got, err)
	}
	if _, err := ParseHostList(encoded[:len(encoded)-1], hostPrefix); err == nil {
		t.Error("a list that is cut short was parsed")
	}
	unknown := unhex("00" + "13" + "060000000001" + "0000" + "0001" + "c801" + "ff" + "0001" + "0202" + "6869")
	if got, err := ParseHostList(unknown, hostPrefix); err != nil || !reflect.DeepEqual(got.Entries[0].Claims, []HostClaim{{Target{Name: "hi"}, time.Second}}) {
		t.Errorf("with a claim of an unknown type: %v, %v", got, err)
	}
}

func checkHosts(t *testing.T, b []byte) {
	if list, err := ParseHostList(b, hostPrefix); err == nil {
		if again, err := ParseHostList(list.Append(nil), hostPrefix); err != nil || !reflect.DeepEqual(again, list) {
			t.Fatalf("%v came back as %v, %v", list, again, err)
		}
	}
	if addr, err := ParseMisplaced(b); err == nil && !bytes.HasPrefix(b, Target{Addr: addr}.Append(nil)) {
		t.Fatalf("%v is not the content", addr)
	}
	for target := range LookupTargets(b) {
		if !bytes.Contains(b, target.Append(nil)) {
			t.Fatalf("%v is not in the lookup", target)
		}
	}
}
