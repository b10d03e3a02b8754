//go:build netns

package netns

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"castor/internal/operator/control"
)

func TestStatusShowsNeighborsPeersAndFlows(t *testing.T) {
	t.Parallel()
	m := start(t, "camp-ridge-clinic")
	m.steadyStream("camp", "clinic")
	output, err := m.Node("camp").Castord("status", "--json")
	must(t, err)
	// The keys are spelt out here, so that renaming one fails.
	var status struct {
		Name, IPv4, IPv6 string
		Neighbors        []struct{ Name, Interface string }
		Peers            []struct{ Name, IPv4, IPv6 string }
		Flows            []struct {
			Source, Destination, Role string
			NextHop                   string `json:"next_hop"`
			Reliability               float64
			RTT                       float64 `json:"rtt_ms"`
		}
	}
	must(t, json.Unmarshal([]byte(output), &status))
	camp, clinic := m.Node("camp"), m.Node("clinic")
	got := fmt.Sprintln(status.Name, status.IPv4, status.IPv6, status.Neighbors, status.Peers)
	if want := fmt.Sprintf("camp %s %s [{ridge wlan0}] [{clinic %s %s}]\n", camp.IPv4, camp.IPv6, clinic.IPv4, clinic.IPv6); got != want {
		t.Errorf("got %swant %s", got, want)
	}
	outgoing := 0
	for _, f := range status.Flows {
		if f.Role == "source" && f.Source == "camp" && f.Destination == "clinic" && f.NextHop == "ridge" &&
			f.Reliability > 0.9 && f.Reliability <= 1 && f.RTT > 0 && f.RTT < 200 {
			outgoing++
		}
	}
	if outgoing != 1 {
		t.Errorf("want one reliable flow to clinic over ridge:\n%s", output)
	}

	output, err = camp.Castord("status")
	must(t, err)
	mustContain(t, output, camp.IPv4.String(), camp.IPv6.String(), clinic.IPv4.String())
	mustMatch(t, output, `ridge.*wlan0`, `camp.*clinic.*ridge.*\d+ ?%.*\d ?ms`)
}

func mustMatch(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("want %s in:\n%s", pattern, text)
		}
	}
}

func TestPingCommandShowsRoundTripAndFirstHop(t *testing.T) {
	t.Parallel()
	m := start(t, "camp-ridge-tower-clinic")
	camp, clinic := m.Node("camp"), m.Node("clinic")
	for _, target := range []string{"clinic", clinic.IPv4.String(), clinic.IPv6.String()} {
		output, err := camp.Castord("ping", "--count", "2", target)
		must(t, err)
		mustMatch(t, output, `clinic.*\d ?ms`, `ridge`)
	}
	output, err := camp.Castord("ping", "--count", "1", "nobody")
	if exitCode(err) != 1 {
		t.Errorf("want exit status 1, got %v", err)
	}
	mustContain(t, output, "nobody")
}

const metricsAddress = "127.0.0.1:9477"

func TestMetricsAreOffUntilAskedFor(t *testing.T) {
	t.Parallel()
	const datagrams = 50
	m := start(t, "camp-clinic")
	if _, err := m.scrape("clinic"); err == nil {
		t.Fatal("metrics are served by default")
	}
	plain := m.config("clinic")
	m.reload("clinic", plain+fmt.Sprintf("[metrics]\nlisten = %q\n", metricsAddress))

	sender, receiver := m.udp("camp", m.Node("camp").IPv4), m.udp("clinic", m.Node("clinic").IPv4)
	for range datagrams {
		m.mustDeliver(sender, receiver, "count me")
	}
	before := m.status("clinic").Counters.PKTsDelivered
	page, err := m.scrape("clinic")
	must(t, err)
	after := m.status("clinic").Counters.PKTsDelivered
	mustMatch(t, page, `(?m)^castor\w*_neighbors(\{.*\})? 1$`)
	match := regexp.MustCompile(`(?m)^castor\w*_pkts_delivered_total (\d+)$`).FindStringSubmatch(page)
	if match == nil {
		t.Fatalf("no count of delivered PKTs in:\n%s", page)
	}
	if delivered, _ := strconv.ParseUint(match[1], 10, 64); delivered < max(datagrams, before) || delivered > after {
		t.Errorf("%s, but status says %d to %d", match[0], before, after)
	}
	mustMatch(t, page, `(?m)^castor_link_poor\{interface="\w+",neighbor="camp"\} 0$`)
	for line := range strings.Lines(page) {
		if strings.Contains(line, `"camp"`) && !strings.HasPrefix(line, "castor_link_") {
			t.Errorf("another node's name is a label, and only links' series have a bound for that: %s", line)
		}
	}

	m.reload("clinic", plain)
	if _, err := m.scrape("clinic"); err == nil {
		t.Error("metrics are still served")
	}
}

// scrape fetches the metrics from an address of the node's own host.
func (m *mesh) scrape(name string) (string, error) {
	var conn net.Conn
	err := m.Host(name).Do(func() (err error) {
		conn, err = net.DialTimeout("tcp", metricsAddress, time.Second)
		return err
	})
	if err != nil {
		return "", err
	}
	defer conn.Close()
	must(m.t, conn.SetDeadline(time.Now().Add(patience)))
	fmt.Fprintf(conn, "GET /metrics HTTP/1.1\r\nHost: %s\r\n\r\n", metricsAddress)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(m.t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	return string(page), err
}

func TestLeafRelaysNothing(t *testing.T) {
	t.Parallel()
	m := start(t, "a-laptop-c")
	relaying := m.config("laptop")
	m.mustCarry("a", "c")
	m.reload("laptop", m.edit(relaying, "leaf = false", "leaf = true"))
	m.mustNotPing("a", "c")
	m.mustCarry("a", "laptop")
	m.mustCarry("laptop", "c")

	m.Node("laptop").Daemon.Kill()
	must(t, m.Node("laptop").Start())
	m.mustRecover("c", "laptop", time.Now())
	m.mustNotPing("c", "a")
	if status := m.status("laptop"); !status.Leaf || slices.ContainsFunc(status.Flows, func(f control.Flow) bool { return f.Role == "relay" }) {
		t.Errorf("leaf is %v, with the flows %+v", status.Leaf, status.Flows)
	}

	m.reload("laptop", relaying)
	m.awaitReply(m.stream("a", "c"), 0)
	m.mustCarry("a", "c")
}

func TestTrafficGoesAroundALeaf(t *testing.T) {
	t.Parallel()
	m := start(t, "a-laptop-d a-b-c-d")
	m.reload("laptop", m.edit(m.config("laptop"), "leaf = false", "leaf = true"))
	m.mustCarry("a", "d")
	if relays := m.relays("a", "d"); !slices.Equal(relays, []string{"b", "c"}) {
		t.Errorf("the path leads over %v", relays)
	}
}
