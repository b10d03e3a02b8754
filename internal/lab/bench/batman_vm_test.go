//go:build vm

package bench

import (
	"encoding/json"
	"fmt"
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
	return trial{contender: contender, program: batctl}
}

func TestVMBatmanRoutesAndItsBlackholeDropsOnlyData(t *testing.T) {
	t.Parallel()
	for contender, algorithm := range map[Contender]string{BatmanIV: "BATMAN_IV", BatmanV: "BATMAN_V"} {
		t.Run(string(contender), func(t *testing.T) {
			t.Parallel()
			m, err := batmanTrial(t, contender).deploy(t.Context(), topology.Chains("src-relay-dst"))
			must(t, err)
			t.Cleanup(func() { must(t, m.remove()) })
			must(t, m.awaitPath(t.Context(), "src", "dst")) // batctl can fail on a node that has only just come up
			src := batmanNode{host: m.Host("src"), batctl: m.program}
			table, err := src.ask(t.Context(), "originators")
			if must(t, err); !strings.Contains(table, algorithm+")") {
				t.Errorf("want %s in the heading of:\n%s", algorithm, table)
			}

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

// The path is checked, and not the speed: that is the emulated processor's.
func TestVMBatmanVTakesTheFastDetour(t *testing.T) {
	t.Parallel()
	const size = megabyte / 4
	ctx := t.Context()
	_, err := batmanTrial(t, BatmanV).onDetour(ctx, func(m *mesh) (figures, error) {
		return nil, m.await(ctx, func() error {
			used, err := m.usageDuring(func() error {
				_, err := traffic.Transfer(ctx, m.Host("src"), m.Host("dst"), m.address["dst"], size)
				return err
			})
			if relayed := used["relay"].bytes; err == nil && relayed < size {
				err = fmt.Errorf("the relay sent %.0f bytes of %.0f", relayed, size)
			}
			return err
		})
	})
	must(t, err)
}
