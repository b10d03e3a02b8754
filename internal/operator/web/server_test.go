package web

import (
	"context"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"castor/internal/operator/serve"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start returns the address of a site that also answers to camp.mesh.
func start(t *testing.T, admit func(context.Context, netip.Addr) bool) string {
	t.Helper()
	listener, err := serve.ListenTCP(netip.MustParseAddrPort("127.0.0.1:0"), "")
	must(t, err)
	site := NewSite(&backend{}, DefaultPace, "camp.mesh")
	acceptor := site.Serve(listener, admit)
	t.Cleanup(func() { must(t, acceptor.Close()); site.Close() })
	return listener.Addr().String()
}

type reply struct {
	code   int
	header http.Header
	body   string
}

func fetch(t *testing.T, method, address, path, host string) reply {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, "http://"+address+path, nil)
	must(t, err)
	request.Host = host
	response, err := (&http.Client{Timeout: limits.Request / 2}).Do(request)
	must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(t, err)
	return reply{response.StatusCode, response.Header, string(body)}
}

// await returns a document once it has a value.
func await(t *testing.T, address, path string) string {
	t.Helper()
	for range 1000 {
		if body := fetch(t, http.MethodGet, address, path, "").body; strings.Contains(body, `"value"`) {
			return body
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatalf("%s gets no value", path)
	return ""
}

func TestThePageIsServedWholeAndReadOnly(t *testing.T) {
	address := start(t, nil)
	for path, want := range map[string]string{"/": "<!doctype html>", "/app.js": "api/map", "/app.css": "--canvas", "/icon.svg": "<svg", "/api/map": `"pending"`} {
		got := fetch(t, http.MethodGet, address, path, "")
		if policy := got.header.Get("Content-Security-Policy"); got.code != http.StatusOK || !strings.Contains(got.body, want) ||
			!strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s: %d %v %.80q", path, got.code, got.header, got.body)
		}
		if got := fetch(t, http.MethodPost, address, path, ""); got.code != http.StatusMethodNotAllowed {
			t.Errorf("POST %s: %d", path, got.code)
		}
	}
	for _, path := range []string{"/page/index.html", "/../server.go", "/api/", "/metrics"} {
		if got := fetch(t, http.MethodGet, address, path, ""); got.code != http.StatusNotFound {
			t.Errorf("%s: %d", path, got.code)
		}
	}
}

func TestAForeignHostNameIsRefused(t *testing.T) {
	address := start(t, nil)
	for host, own := range map[string]bool{
		"10.77.255.254": true, "[fd00::1]": true, "[::1]:8080": true, "localhost:8080": true, "Camp.Mesh.": true, "camp.mesh:80": true,
		"rebound.example": false, "camp.mesh.example": false, "other.mesh": false, "127.0.0.1.example:80": false, "localhost.example": false,
	} {
		got := fetch(t, http.MethodGet, address, "/api/map", host)
		if (got.code == http.StatusOK) != own || !own && !strings.Contains(got.body, "Use the node's IP address, or one of: camp.mesh") {
			t.Errorf("%s: %d %.80q", host, got.code, got.body)
		}
	}
}

func TestOnlyAdmittedAddressesGetThePage(t *testing.T) {
	for admitted, want := range map[string]int{"127.0.0.1": http.StatusOK, "127.0.0.2": http.StatusForbidden} {
		address := start(t, func(_ context.Context, addr netip.Addr) bool { return addr.String() == admitted })
		if got := fetch(t, http.MethodGet, address, "/", ""); got.code != want {
			t.Errorf("with %s admitted: %d", admitted, got.code)
		}
	}
}

func TestViewersGetOnlyWhatThePageShows(t *testing.T) {
	address := start(t, nil)
	shown := await(t, address, "/api/node") + await(t, address, "/api/map")
	for _, secret := range []string{"confidant", "certificate", "standing"} {
		if strings.Contains(shown, secret) {
			t.Errorf("%s is in %.400s", secret, shown)
		}
	}
	if !strings.Contains(shown, "wlan0 is down") || !strings.Contains(shown, `"passed":1`) {
		t.Errorf("the findings are not in %.400s", shown)
	}
}

func TestAViewerGetsEachMapOnce(t *testing.T) {
	address := start(t, nil)
	var first document
	must(t, json.Unmarshal([]byte(await(t, address, "/api/map")), &first))
	if again := fetch(t, http.MethodGet, address, "/api/map?have="+first.Tag, "").body; !json.Valid([]byte(again)) || strings.Contains(again, `"value"`) {
		t.Errorf("%.200s", again)
	}
}

func TestSlowClientsKeepNobodyWaiting(t *testing.T) {
	address := start(t, nil)
	for range 4 * limits.Connections {
		conn, err := net.Dial("tcp", address)
		must(t, err)
		defer conn.Close()
		_, _ = io.WriteString(conn, "GET / HTTP/1.1\r\n") // it may have been evicted already
	}
	if got := fetch(t, http.MethodGet, address, "/", ""); got.code != http.StatusOK {
		t.Error(got.code)
	}
}
