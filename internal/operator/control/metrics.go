package control

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"castor/internal/host/problem"
)

// Metrics renders a status in Prometheus's text format, version 0.0.4. Labels come from
// the config and from fixed sets, but for the neighbours' names, which series bounds.
func Metrics(s Status, series *LinkSeries) []byte {
	var m exposition
	m.labeled("build_info", "The version of castord.", "version", map[string]uint64{s.Version: 1})
	m.family("uptime_seconds", "Time since castord started.")
	m.sample("uptime_seconds", "", strconv.FormatFloat(s.UptimeSeconds, 'f', -1, 64))
	m.single("leaf", "Whether this node relays nothing for others.", one(s.Leaf))
	m.single("reloads_total", "Reloads, applied or refused.", s.Reload.Count)
	m.single("last_reload_successful", "Whether the last reload, if any, was applied.", one(s.Reload.Error == ""))

	up, neighbors, strangers := map[string]uint64{}, map[string]uint64{}, map[string]uint64{}
	for _, entry := range s.Interfaces {
		up[entry.Name], neighbors[entry.Name], strangers[entry.Name] = one(entry.State == StateUp), 0, 0
	}
	for _, neighbor := range s.Neighbors {
		neighbors[interfaceLabel(neighbor.Interface)]++
	}
	for _, stranger := range s.Strangers {
		strangers[interfaceLabel(stranger.Interface)]++
	}
	flows := map[string]uint64{"source": 0, "relay": 0, "destination": 0}
	for _, flow := range s.Flows {
		flows[flow.Role]++
	}
	m.labeled("interface_up", "Whether the interface is in use.", "interface", up)
	m.labeled("neighbors", "Members in direct range.", "interface", neighbors)
	m.links(s.Neighbors, series)
	m.labeled("strangers", "Nodes in range that are no neighbours.", "interface", strangers)
	m.labeled("flows", "Flows, by this node's part in them.", "role", flows)
	m.single("peers", "Members with which this node exchanges traffic.", uint64(len(s.Peers)))
	m.single("conflicts", "Keys, names and addresses that two nodes hold.", uint64(len(s.Conflicts)))
	problems := map[string]uint64{string(problem.Error): 0, string(problem.Warning): 0}
	for _, p := range s.Problems {
		problems[string(p.Severity)]++
	}
	m.labeled("problems", "What stops traffic and castord can't mend.", "severity", problems)

	used, limits := map[string]uint64{}, map[string]uint64{}
	for name, table := range s.Resources.Tables {
		used[name], limits[name] = uint64(table.Used), uint64(table.Limit)
	}
	m.single("goroutines", "Goroutines of the daemon.", uint64(s.Resources.Goroutines))
	m.single("heap_bytes", "Memory that the last garbage collection found in use.", s.Resources.HeapBytes)
	m.labeled("table_used", "What a bounded table holds.", "table", used)
	m.labeled("table_limit", "The most that a bounded table may hold.", "table", limits)

	for _, counter := range s.Counters.List() {
		m.single(counter.Name+"_total", counter.Help, counter.Value)
	}
	m.labeled("drops_total", "Frames, messages and packets that were discarded.", "reason", s.Drops)
	return m.Bytes()
}

// Counter is one of Counters, under its name in JSON.
type Counter struct {
	Name, Help string
	Value      uint64
}

// List returns every counter.
func (c Counters) List() []Counter {
	return []Counter{
		{"pkts_unicast", "PKTs sent to one neighbour, as source or relay.", c.PKTsUnicast},
		{"pkts_broadcast", "PKTs sent to all neighbours, as source or relay.", c.PKTsBroadcast},
		{"pkts_delivered", "IP packets handed to this host.", c.PKTsDelivered},
		{"rescues", "Unacknowledged packets that this node sent once more.", c.Retransmissions},
		{"frames_sent", "Frames sent.", c.FramesSent},
		{"bytes_sent", "Bytes in the frames sent.", c.BytesSent},
		{"frames_received", "Frames received.", c.FramesReceived},
		{"bytes_received", "Bytes in the frames received.", c.BytesReceived},
		{"floods", "Floods that this node started, lookups included.", c.Floods},
		{"lookups", "Lookups that this node started.", c.Lookups},
		{"reroutes", "PKTs sent again by another way.", c.Reroutes},
		{"ack_timeouts", "PKTs whose ACK did not come in time.", c.Timeouts},
		{"proof_requests", "Compressed PKTs for which this node had to ask back.", c.ProofRequests},
		{"link_handshakes", "Handshakes with neighbours.", c.LinkHandshakes},
		{"session_handshakes", "Handshakes with peers.", c.SessionHandshakes},
		{"unicasts_undelivered", "Unicast frames on which the radio gave up.", c.UnicastsUndelivered},
		{"group_packets", "Multicast and broadcast packets from this host.", c.GroupPackets},
		{"group_floods", "Those of them that were flooded.", c.GroupFloods},
		{"bodies_saved", "Copies of a multicast packet that shared another's bytes on a link.", c.BodiesSaved},
	}
}

type exposition struct{ bytes.Buffer }

var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func (m *exposition) family(name, help string) {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	fmt.Fprintf(m, "# HELP castor_%s %s\n# TYPE castor_%s %s\n", name, help, name, kind)
}

func (m *exposition) sample(name, labels, value string) {
	fmt.Fprintf(m, "castor_%s%s %s\n", name, labels, value)
}

func (m *exposition) single(name, help string, value uint64) {
	m.family(name, help)
	m.sample(name, "", strconv.FormatUint(value, 10))
}

func (m *exposition) labeled(name, help, label string, values map[string]uint64) {
	m.family(name, help)
	for _, key := range slices.Sorted(maps.Keys(values)) {
		m.sample(name, "{"+label+`="`+labelEscaper.Replace(key)+`"}`, strconv.FormatUint(values[key], 10))
	}
}

func one(condition bool) uint64 {
	if condition {
		return 1
	}
	return 0
}
