//go:build vm

package bench

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
)

// These tests need batman-adv, so they run in test/vm's guest.

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func batmanTrial(t *testing.T, contender Contender) trial {
	t.Helper()
	batctl, err := ProbeBatman(t.Context(), contender)
	must(t, err)
	return trial{contender: contender, program: batctl, duration: 2 * time.Second}
}

func TestVMBatmanRoutesAndItsBlackholeDropsOnlyData(t *testing.T) {
	t.Parallel()
	for contender, algorithm := range map[Contender]string{BatmanIV: "BATMAN_IV", BatmanV: "BATMAN_V"} {
		t.Run(string(contender), func(t *testing.T) {
			t.Parallel()
			m, err := batmanTrial(t, contender).deploy(t.Context(), topology.Chains("src-relay-dst"))
			must(t, err)
			t.Cleanup(func() { must(t, m.remove()) })
			src := batmanNode{host: m.Host("src"), batctl: m.program}
			table, err := src.ask(t.Context(), "originators")
			if must(t, err); !strings.Contains(table, algorithm+")") {
				t.Errorf("want %s in the heading of:\n%s", algorithm, table)
			}
			must(t, m.awaitPath(t.Context(), "src", "dst"))

			must(t, dropShare(1)(m, "relay"))
			struck := time.Now()
			report, err := traffic.Ping(m.Host("src"), m.address["dst"], traffic.PingOptions{Count: 40, Interval: pingInterval, Timeout: time.Second})
			if must(t, err); report.Sent != 40 || len(report.Replies) > 0 {
				t.Errorf("through the blackhole: %v", report)
			}
			// Only the relay can have passed these OGMs on.
			if heard := lastOGM(t, m, src, "dst").Sub(struck); heard < time.Second {
				t.Errorf("the blackhole stops OGMs: the last came %v after it began", heard)
			}

			must(t, dropShare(0)(m, "relay"))
			must(t, m.awaitPath(t.Context(), "src", "dst"))
		})
	}
}

// lastOGM returns when a node last heard of an originator, or a little earlier.
func lastOGM(t *testing.T, m *mesh, node batmanNode, originator string) time.Time {
	t.Helper()
	radio, err := m.Radio(originator).Attrs()
	must(t, err)
	asked := time.Now()
	output, err := node.ask(t.Context(), "originators_json")
	must(t, err)
	var table []struct {
		Address  string `json:"orig_address"`
		LastSeen int    `json:"last_seen_msecs"`
	}
	must(t, json.Unmarshal([]byte(output), &table))
	for _, entry := range table {
		if entry.Address == radio.HardwareAddr.String() {
			return asked.Add(-time.Duration(entry.LastSeen) * time.Millisecond)
		}
	}
	t.Fatalf("%s is no originator in %s", radio.HardwareAddr, output)
	return time.Time{}
}

func TestVMBatmanVKnowsTheRatesAndTakesTheDetour(t *testing.T) {
	t.Parallel()
	got, err := fastDetour(t.Context(), batmanTrial(t, BatmanV))
	must(t, err)
	rate := got["detour-tcp"]
	// The emulated processor may not fill the detour, but the direct link carries only 2.
	if t.Logf("%.1f Mbit/s", rate); rate < 3 || rate > 30 {
		t.Error("want from 3 to 30 Mbit/s")
	}
}
