//go:build netns

package netns

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"castor/internal/lab"
)

func (m *mesh) dig(host, server, port string, question ...string) string {
	output, _ := m.program(host, "dig", append([]string{"-r", "@" + server, "-p", port, "+tries=1", "+time=4"}, question...)...)
	return output
}

func TestNamesResolveAndStayWithTheirFirstKey(t *testing.T) {
	t.Parallel()
	m := start(t, "a-b-c-pi")
	pi := m.Node("pi")
	ask := func(question ...string) string { return m.dig("a", "127.0.0.1", "5354", question...) }
	mustContain(t, ask("PI.mesh"), pi.IPv4.String())
	mustContain(t, ask("pi.mesh", "AAAA"), pi.IPv6.String())
	mustContain(t, ask("-x", m.Node("c").IPv4.String()), "c.mesh.")
	mustContain(t, ask("-x", pi.IPv6.String()), "pi.mesh.")
	mustContain(t, ask("pi.mesh", "MX"), "NOERROR", "ANSWER: 0")
	mustContain(t, ask("example.org"), "REFUSED")
	mustContain(t, m.dig("a", m.Node("a").IPv4.String(), "5354", "b.mesh"), m.Node("b").IPv4.String())
	mustContain(t, m.castord("a", "nodes"), pi.IPv6.String(), m.Node("c").IPv6.String(), m.Node("a").IPv6.String())

	_, err := m.Host("a").Start(exec.Command("/usr/sbin/dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--server=/mesh/127.0.0.1#5354"))
	must(t, err)
	eventually(t, patience/4, "dnsmasq answers", func() bool { return strings.Contains(m.dig("a", "127.0.0.1", "53", "pi.mesh"), pi.IPv4.String()) })

	m.shutDown("pi")
	m.shutDown("a")
	stored, err := os.ReadFile(m.Node("a").Layout().Pins())
	must(t, err)
	mustContain(t, string(stored), "castor-known-nodes", "version = 1", "c "+m.status("c").ID)
	must(t, pi.Init(lab.Secret, "--ipv4", pi.IPv4.String()+"/16"))
	must(t, pi.Start())
	must(t, m.Node("a").Start())
	m.awaitNeighbors()
	mustContain(t, ask("pi.mesh"), "NXDOMAIN")
	mustContain(t, m.castord("a", "status"), "name conflict", "castord accept")
	m.castord("a", "accept", "pi")
	mustContain(t, ask("pi.mesh", "AAAA"), pi.IPv6.String())
	m.mustCarry("a", "pi")
}
