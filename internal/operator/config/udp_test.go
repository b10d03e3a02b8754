package config

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"castor/internal/host/udplink"
	"castor/internal/link"
)

func TestLinksOverUDPNeedNoInterface(t *testing.T) {
	got, err := Parse("castord.toml", "[listen]\nport = 4777\ncost = 900\n[[peer]]\naddress = 'Hub.example.org:1'\nbackup = true\n[[peer]]\naddress = '[2001:db8::1]:2'")
	want := Config{UDP: UDP{Listen{4777, Preference{Cost: 900 * time.Microsecond}}, []Peer{
		{udplink.Address{Host: "hub.example.org", Port: 1}, Preference{Backup: true}}, {Address: udplink.Address{Host: "2001:db8::1", Port: 2}},
	}}}
	if err != nil || !reflect.DeepEqual(got, want) || got.UDP.Peers[0].LinkCost() != link.Backup {
		t.Fatalf("got %+v, %v", got, err)
	}
	if again, err := Parse("castord.toml", string(got.Render())); err != nil || !reflect.DeepEqual(again, want) {
		t.Errorf("it is written as %s", got.Render())
	}
}

func TestMistakesInLinksOverUDP(t *testing.T) {
	var tooMany strings.Builder
	for i := range udplink.MaxPeers + 1 {
		fmt.Fprintf(&tooMany, "[[peer]]\naddress = 'hub:%d'\n", i+1)
	}
	for text, want := range map[string]string{
		"[listen]\nport = 0":        ":2: port must be from 1 to 65535",
		"[listen]\nport = 65536":    ":2: port must be from 1 to 65535",
		"[listen]\nbackup = true":   ":1: [listen] has no port",
		"[listen]":                  "names no interface",
		"listen = 4777":             "write [listen]",
		"peer = 'hub:1'":            `write [[peer]] in double brackets, and address = "..."`,
		"[[peer]]\ncost = 100":      ":1: this peer has no address",
		"[[peer]]\naddress = 'hub'": `:2: "hub" is not a host with a UDP port`,
		tooMany.String():            "at most 16 peers",
		"[[peer]]\naddress = 'hub:1'\n[[peer]]\naddress = 'HUB:1'": ":4: hub:1 is listed twice",
	} {
		if _, err := Parse("castord.toml", text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
