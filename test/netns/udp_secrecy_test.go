//go:build netns

package netns

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/host/problem"
	"castor/internal/lab/traffic"
	"castor/internal/operator/store"
)

func TestUDPShowsAnObserverNoNameAddressOrKey(t *testing.T) {
	t.Parallel()
	const hub, laptop, behind, marker = "headquarter", "fieldlaptop", "warehouse", "the words of a program"
	m := internet(t, hub+"-"+behind+" "+laptop, []string{hub, laptop})
	m.castord(hub, "init", "--listen", "4777")
	m.castord(laptop, "init", "--peer", hub4)
	tap := m.wiretap("net", laptop)
	must(t, m.Start())
	m.awaitUDPLink(laptop, hub)
	m.awaitAnswer(laptop, m.Node(behind).IPv4.String())
	m.castord(laptop, "ping", "--count", "1", behind)
	m.mustDeliver(m.udp(laptop, m.Node(laptop).IPv6), m.udp(behind, m.Node(behind).IPv6), marker)
	m.castord(hub, "nodes")

	secrets := map[string][]byte{"a payload": []byte(marker)}
	for _, node := range m.Nodes {
		credentials, err := store.Load(node.Layout())
		must(t, err)
		c, fingerprint := credentials.Certificate, credentials.Mesh.Fingerprint()
		exchange, err := c.Key.X25519()
		must(t, err)
		for what, secret := range map[string][]byte{
			"name": []byte(c.Name), "IPv4 address": node.IPv4.AsSlice(), "IPv6 address": node.IPv6.AsSlice()[6:12], "prefix": node.IPv6.AsSlice()[:6],
			"id": c.ID[:5], "key": c.Key[:6], "X25519 key": exchange[:6], "authority": credentials.Mesh.Authority[:6], "fingerprint": fingerprint[:5],
		} {
			secrets[node.Name+"'s "+what] = secret
		}
	}
	seen := linkDatagrams(tap.take())
	if len(seen) < 20 || seen[0].payload[0] != 0x11 {
		t.Fatalf("the capture has %d datagrams, and must start with the handshake", len(seen))
	}
	for what, secret := range secrets {
		if slices.ContainsFunc(seen, func(d datagram) bool { return bytes.Contains(d.payload, secret) }) {
			t.Errorf("the capture shows %s", what)
		}
	}
}

func TestUDPPortIsSilentTowardStrangers(t *testing.T) {
	t.Parallel()
	m := internet(t, "hub laptop outsider", []string{"hub", "laptop", "outsider"})
	m.castord("hub", "init", "--listen", "4777")
	m.castord("laptop", "init", "--peer", hub4)
	must(t, m.Node("outsider").Init("the secret of another mesh", "--peer", hub4, "--peer", hub6))
	recorder := m.wiretap("net", "laptop")
	must(t, m.Node("hub").Start())
	watch := m.wiretap("net", "outsider")
	must(t, m.Node("laptop").Start())
	must(t, m.Node("outsider").Start())
	link := m.awaitUDPLink("laptop", "hub")
	m.mustPing("laptop", m.Node("hub").IPv4, traffic.PingOptions{Count: 3, Interval: pingInterval})
	m.mustName("outsider", problem.UDP, "gives no answer")

	recorded, random := linkDatagrams(recorder.take()), rand.NewChaCha8([32]byte{})
	var probes [][]byte
	for _, d := range recorded[:min(len(recorded), 30)] {
		altered := bytes.Clone(d.payload)
		altered[len(altered)/2] ^= 1
		probes = append(probes, d.payload, altered, d.payload[:len(d.payload)-1])
	}
	for i, size := range []int{0, 1, 4, 24, 25, 71, 72, 73, 148, 256, 257, 1200, 3000, 9000} {
		junk := make([]byte, size)
		_, _ = random.Read(junk)
		probes = append(probes, junk, append([]byte{0x11 + byte(i%3), 0, 0, 0}, junk...))
	}
	dropped := func() uint64 {
		drops := m.status("hub").Drops
		return drops["udp_unauthentic"] + drops["udp_replayed"]
	}
	mustBeSilent := func() {
		t.Helper()
		for from, to := range map[string]string{"198.51.3.2": hub4, "2001:db8:3::2": hub6} {
			socket, before := m.udp("outsider", netip.MustParseAddr(from)), dropped()
			for _, probe := range probes {
				must(t, socket.Send(netip.MustParseAddrPort(to), string(probe)))
				time.Sleep(time.Millisecond)
			}
			eventually(t, patience/4, "the hub has dropped each", func() bool { return dropped()-before >= uint64(len(probes)) })
		}
		seen := linkDatagrams(watch.take())
		if answers := slices.DeleteFunc(slices.Clone(seen), func(d datagram) bool { return d.from.Port() != udpPort }); len(answers) > 0 || len(seen) < len(probes) {
			t.Errorf("%d datagrams got %d answers", len(seen), len(answers))
		}
		if m.status("hub").Drops["udp_replayed"] == 0 {
			t.Error("no recording was known for one")
		}
	}
	mustBeSilent()
	if now, up := m.udpLink("hub", "laptop"); !up || now.Remote != link.Remote || len(m.status("hub").UDP.Links) != 1 {
		t.Errorf("the hub's links are now %+v", m.status("hub").UDP.Links)
	}

	m.Node("hub").Daemon.Kill()
	must(t, m.Node("hub").Start())
	mustBeSilent()
}
