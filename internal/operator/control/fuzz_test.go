package control_test

import (
	"bufio"
	"bytes"
	"context"
	"encoding/base64"
	"io"
	"net/http"
	"net/netip"
	"testing"

	"castor/internal/host/names"
	"castor/internal/operator/control"
	"castor/internal/resolve"
	"castor/internal/trust/identity"
)

// manager counts what it is told to do.
type manager struct {
	control.Backend
	orders int
}

func (m *manager) Revoke(context.Context, []identity.Revocation) error { m.orders++; return nil }
func (m *manager) Nodes(context.Context) ([]control.Node, error)       { m.orders++; return nil, nil }
func (m *manager) Accept(context.Context, string) error                { m.orders++; return nil }

// FuzzRequest gives each input to all that the daemon serves to its host: the control
// socket, the metrics and DNS.
func FuzzRequest(f *testing.F) {
	const query = "ab\x01\x00\x00\x01\x00\x00\x00\x00\x00\x00"
	for _, seed := range []string{
		`{"version":1,"command":"status"}`, `{"version":1,"command":"ping","target":"clinic"}`,
		`{"version":1,"command":"nodes"}`, `{"version":1,"command":"accept","target":"pi"}`,
		`{"version":1,"command":"revoke","revocations":["` + base64.StdEncoding.EncodeToString(new(identity.Revocation)[:]) + `","AA=="]}`,
		"GET /metrics?a HTTP/1.1\r\nHost: b\r\n\r\n", "HEAD / HTTP/1.0\n\n",
		query, query + "\x01a\x04mesh\x00\x00\x01\x00\x01", query + "\xc0\x0c\x00\x01\x00\x01",
		query + "\x011\x010\x0277\x0210\x07in-addr\x04arpa\x00\x00\x0c\x00\x01",
		query + string(bytes.Repeat([]byte("\x01d\x01f"), 16)) + "\x03ip6\x04arpa\x00\x00\x0c\x00\x01",
	} {
		f.Add([]byte(seed))
	}
	found := resolve.Identity{Name: "a", Addresses: []netip.Addr{netip.MustParseAddr("10.77.0.1"), netip.MustParseAddr("fdfd::1")}}
	zone := names.Zone{
		Networks: []netip.Prefix{netip.MustParsePrefix("10.77.0.0/16"), netip.MustParsePrefix("fd00::/8")},
		Resolve:  func(context.Context, string) resolve.Identity { return found },
	}
	f.Fuzz(func(t *testing.T, request []byte) {
		m := &manager{Backend: daemon}
		answer := control.Respond(t.Context(), bytes.NewReader(request), m)
		if served := answer.Status != nil || answer.Pong != nil || m.orders > 0; served == (answer.Error != "") {
			t.Errorf("the request was both served and refused, or neither: %+v", answer)
		}
		checkScrape(t, request)
		if reply := zone.Answer(t.Context(), request); len(reply) > 512 || zone.Answer(t.Context(), reply) != nil {
			t.Errorf("the reply %q is too long, or is answered in turn", reply)
		}
	})
}

func checkScrape(t *testing.T, request []byte) {
	var reply bytes.Buffer
	control.Scrape(t.Context(), struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(request), &reply}, daemon, new(control.LinkSeries))
	if len(request) == 0 {
		return // silence gets no answer
	}
	response, err := http.ReadResponse(bufio.NewReader(&reply), nil)
	must(t, err)
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK && !bytes.Contains(request, []byte("/metrics")) {
		t.Error("the metrics were served unasked")
	}
}
