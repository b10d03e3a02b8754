//go:build netns

package netns

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"castor/internal/host/lan"
	"castor/internal/host/names"
	"castor/internal/host/problem"
	"castor/internal/lab/traffic"
)

// browse fetches a URL from a host, and returns the status line with the body.
func (m *mesh) browse(host, url string) (string, error) {
	dial := func(_ context.Context, network, address string) (conn net.Conn, err error) {
		err = m.Host(host).Do(func() error { conn, err = net.DialTimeout(network, address, 2*time.Second); return err })
		return conn, err
	}
	response, err := (&http.Client{Transport: &http.Transport{DialContext: dial}, Timeout: patience / 4}).Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return response.Status + "\n" + string(body), err
}

func (m *mesh) awaitPage(host, url, phrase string) (page string) {
	m.t.Helper()
	eventually(m.t, patience, fmt.Sprintf("%s gets %s from %s", host, phrase, url), func() bool {
		page, _ = m.browse(host, url)
		return strings.Contains(page, phrase)
	})
	return page
}

func (m *mesh) mustFindNoListener(host, url string) {
	m.t.Helper()
	if page, err := m.browse(host, url); !errors.Is(err, syscall.ECONNREFUSED) {
		m.t.Errorf("%s gets from %s: %.80q, %v", host, url, page, err)
	}
}

func urlAt(addr netip.Addr, port uint16) string {
	return "http://" + netip.AddrPortFrom(addr, port).String()
}

func TestWebPageFollowsTheConfigAndWaitsForItsPort(t *testing.T) {
	t.Parallel()
	const address, url = "127.0.0.1:8080", "http://127.0.0.1:8080"
	m := start(t, "camp-ridge-clinic")
	m.mustFindNoListener("camp", url)

	var squatter net.Listener
	must(t, m.Host("camp").Do(func() (err error) { squatter, err = net.Listen("tcp", address); return err }))
	plain := m.config("camp")
	served := plain + fmt.Sprintf("[web]\nlisten = %q\n", address)
	m.reload("camp", served)
	m.mustName("camp", problem.Web, "address already in use")
	must(t, squatter.Close())
	m.awaitPage("camp", url+"/api/map", `"name":"clinic"`)
	m.awaitHealth("camp")
	mustMatch(t, m.awaitPage("camp", url+"/api/trace?to="+m.status("clinic").ID, `"reached":true`), `"hops":\[\{"name":"ridge".*"name":"clinic"`)

	mustContain(t, m.reload("camp", served+"hunter2 = 1\n").Error, "hunter2")
	if page := m.awaitPage("camp", url+"/api/node", "refused the last reload"); strings.Contains(page, "hunter2") {
		t.Errorf("the page quotes the config: %s", page)
	}
	m.reload("camp", plain)
	m.mustFindNoListener("camp", url)
}

func TestWebPortThatIsNotPermittedLeavesRoutingAlone(t *testing.T) {
	t.Parallel()
	m := start(t, "camp-clinic")
	camp := m.Node("camp")
	m.shutDown("camp")
	must(t, os.WriteFile(camp.Layout().Config, []byte(m.config("camp")+"[web]\nlisten = '127.0.0.1:80'\n"), 0o600))
	var err error
	camp.Daemon, err = camp.Host.Start(exec.Command("setpriv", "--bounding-set", "-net_bind_service", castord, "run", "--dir", camp.Dir))
	must(t, err)
	eventually(t, patience, "camp runs", func() bool { _, err := camp.Status(); return err == nil })
	mustContain(t, m.mustName("camp", problem.Web, "permission denied").Remedy, "from 1024 up")
	m.awaitAnswer("camp", m.Node("clinic").IPv4.String())
}

func TestWebPageIsForANodesOwnHostsAlone(t *testing.T) {
	t.Parallel()
	c := newCampus(t, "a-b", "ann", "bob", "uplink")
	c.cable("a", "uplink", "192.168.8", "fd00:8")
	c.serve("north", "a")
	c.serve("south", "b")
	c.run()
	c.join("ann", "north", "bob", "south")
	ann := c.phones["ann"]
	routers := []netip.Addr{netip.MustParseAddr(ann.nameServer), netip.PrefixFrom(ann.ipv6, 64).Masked().Addr().Next()}
	mustContain(t, c.dig("ann", ann.nameServer, "53", names.PageName), routers[0].String())
	mustContain(t, c.dig("ann", ann.nameServer, "53", names.PageName, "AAAA"), routers[1].String())

	for _, step := range []string{"true", "ip link del castor0"} {
		c.shell("a", step)
		for family, own := range c.addresses("a") {
			c.awaitPage("ann", urlAt(routers[family], 80)+"/api/node", `"name":"a"`)
			c.awaitPage("ann", urlAt(routers[family], 80)+"/app.js", "api/map")
			c.awaitPage("bob", urlAt(routers[family], 80)+"/api/node", `"name":"b"`)
			c.awaitPage("b", urlAt(own, lan.WebPort), "403 Forbidden")
			c.awaitPage("bob", urlAt(own, lan.WebPort), "403 Forbidden")
			c.shell("uplink", "ip route replace "+own.String()+" via "+[]string{"192.168.8.1", "fd00:8::1"}[family])
			c.mustFindNoListener("uplink", urlAt(own, lan.WebPort))
		}
	}
	c.mustFindNoListener("uplink", urlAt(netip.MustParseAddr("192.168.8.1"), lan.WebPort))

	c.reload("a", c.config("a")+"[web]\nclients = false\n")
	mustContain(t, c.dig("ann", ann.nameServer, "53", names.PageName), "NXDOMAIN")
	if page, err := c.browse("ann", urlAt(routers[0], 80)); err == nil {
		t.Errorf("ann still gets %.80q", page)
	}
	c.mustFindNoListener("b", urlAt(c.Node("a").IPv4, lan.WebPort))
}

func TestWebPageMarksARelayThatDropsTraffic(t *testing.T) {
	t.Parallel()
	const url = "http://127.0.0.1:8080/api/map"
	m := start(t, "camp-ridge-clinic")
	m.mustCarry("camp", "clinic")
	m.reload("camp", m.config("camp")+"[web]\nlisten = '127.0.0.1:8080'\n")
	must(t, m.Node("ridge").Blackhole())
	_, err := traffic.StartPing(m.Host("camp"), m.Node("clinic").IPv4, traffic.PingOptions{Count: 1000, Interval: 100 * time.Millisecond})
	must(t, err)
	eventually(t, time.Minute, "ridge is marked", func() bool {
		page, _ := m.browse("camp", url)
		return regexp.MustCompile(`"name":"ridge"[^}]*"drops":true`).MatchString(page)
	})
}
