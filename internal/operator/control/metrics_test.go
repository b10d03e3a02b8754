package control_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/netip"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"castor/internal/base/golden"
	"castor/internal/operator/control"
	"castor/internal/operator/control/controltest"
)

func TestMetricsKeepTheirNames(t *testing.T) {
	golden.Check(t, "metrics.txt", string(control.Metrics(controltest.Busy(), new(control.LinkSeries))))
}

func TestPrometheusAcceptsTheMetrics(t *testing.T) {
	status := controltest.Busy()
	status.Interfaces[1].Name = `odd"\name`
	problems, err := promlint.New(bytes.NewReader(control.Metrics(status, new(control.LinkSeries)))).Lint()
	if err != nil || len(problems) > 0 {
		t.Error(err, problems)
	}
}

func TestOtherNodesCannotAddSeriesWithoutBound(t *testing.T) {
	status, series := controltest.Busy(), new(control.LinkSeries)
	for i := range 512 {
		passing := controltest.Busy()
		passing.Neighbors = append(passing.Neighbors, control.Neighbor{Name: fmt.Sprint("minted", i), Interface: "wlan0"})
		control.Metrics(passing, series)
	}
	before := bytes.Count(control.Metrics(status, series), []byte("\n"))
	status.Neighbors = append(status.Neighbors, control.Neighbor{Name: "new", Interface: "wlan0", Quality: control.QualityGood}, status.Neighbors[0])
	status.Strangers = append(status.Strangers, control.Stranger{MAC: "02:00:00:00:00:0a", Interface: "wlan0"})
	status.Peers = append(status.Peers, control.Peer{Name: "new"})
	status.Flows = append(status.Flows, control.Flow{Source: "new", Role: "relay"})
	if after := bytes.Count(control.Metrics(status, series), []byte("\n")); after != before {
		t.Errorf("%d lines became %d", before, after)
	}
}

func TestEveryCounterIsAMetricOfTheSameName(t *testing.T) {
	counters := controltest.Busy().Counters
	encoded, err := json.Marshal(counters)
	must(t, err)
	inJSON, listed := map[string]uint64{}, map[string]uint64{}
	must(t, json.Unmarshal(encoded, &inJSON))
	for _, counter := range counters.List() {
		listed[counter.Name] = counter.Value
	}
	if !maps.Equal(inJSON, listed) {
		t.Errorf("JSON has %v, and the metrics %v", inJSON, listed)
	}
}

func TestMetricsOverHTTP(t *testing.T) {
	server, err := control.ListenMetrics(netip.MustParseAddrPort("127.0.0.1:0"), daemon)
	must(t, err)
	defer server.Close()
	address := server.Addr().String()
	for request, want := range map[string]int{
		"GET /metrics HTTP/1.1\r\nHost: a\r\nAccept-Encoding: gzip": http.StatusOK,
		"GET /metrics?x=1 HTTP/1.0":                                 http.StatusOK,
		"GET / HTTP/1.1":                                            http.StatusNotFound,
		"POST /metrics HTTP/1.1":                                    http.StatusMethodNotAllowed,
		"hello":                                                     http.StatusBadRequest,
		"GET /metrics HTTP/1.1\r\nA: " + strings.Repeat("a", 20000): http.StatusBadRequest,
	} {
		response, err := http.ReadResponse(bufio.NewReader(strings.NewReader(exchange(t, "tcp", address, request+"\r\n\r\n"))), nil)
		must(t, err)
		body, _ := io.ReadAll(response.Body) // compared below where it matters
		must(t, response.Body.Close())
		if response.StatusCode != want || want == http.StatusOK && !bytes.Equal(body, control.Metrics(daemon.State, new(control.LinkSeries))) {
			t.Errorf("%.40q: %s\n%s", request, response.Status, body)
		}
	}
	if _, err := control.ListenMetrics(netip.MustParseAddrPort(address), daemon); err == nil || !strings.Contains(err.Error(), "[metrics]") {
		t.Errorf("on a port in use: %v", err)
	}
}
