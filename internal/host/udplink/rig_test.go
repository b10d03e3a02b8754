package udplink

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/host/udpsock"
	"castor/internal/node"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

const (
	listenPort    = 4777
	firstDialPort = 50000
)

var (
	ours   = identity.NewAuthority(identity.Seed{1}, [32]byte{2})
	theirs = identity.NewAuthority(identity.Seed{3}, [32]byte{4})
)

// internet carries datagrams between real cores with hubs, in simulated time.
type internet struct {
	t        testing.TB
	now      mono.Time
	delay    time.Duration
	hosts    []*host
	underWay []datagram
	// log has all that was sent. lose, if set, says what does not arrive.
	log  []datagram
	lose func(datagram) bool
}

type datagram struct {
	from, to netip.AddrPort
	bytes    []byte
	due      mono.Time
}

type host struct {
	*Hub
	net      *internet
	addr     netip.Addr
	node     *node.Node
	sockets  map[uint16]*socket
	deadline mono.Time
	pathMTU  int
	lookups  []string
	// dialPorts counts those that it has been given.
	dialPorts uint16
}

type socket struct {
	host   *host
	port   uint16
	inbox  []datagram
	buffer [maxDatagram]byte
}

func newInternet(t testing.TB) *internet {
	return &internet{t: t, now: mono.Time(time.Hour), delay: 10 * time.Millisecond}
}

func (n *internet) add(addr string, authority identity.Authority) *host {
	n.t.Helper()
	h := &host{net: n, addr: netip.MustParseAddr(addr), sockets: map[uint16]*socket{}, pathMTU: 1500}
	credentials, err := authority.Enroll(identity.NewKey(identity.Seed{byte(len(n.hosts)), 9}), identity.Claims{Name: fmt.Sprint("n", len(n.hosts))})
	if err == nil {
		h.node, err = node.New(n.now, node.Config{Credentials: credentials, Policy: node.DefaultPolicy(), Random: rand.Reader}, h)
	}
	if err != nil {
		n.t.Fatal(err)
	}
	// Ends with and without instructions for AES must get along.
	h.Hub = NewHub(Config{Keyring: h.node.Keyring(), HardwareAES: len(n.hosts)%3 != 2, Core: h.node, Network: h, Log: slog.New(slog.DiscardHandler), OnAnswer: func() {}})
	n.hosts = append(n.hosts, h)
	return h
}

func (n *internet) listener(addr string) *host {
	h := n.add(addr, ours)
	h.Listen(n.now, listenPort, 0)
	return h
}

func (n *internet) dialer(addr string, to *host) *host {
	h := n.add(addr, ours)
	h.SetPeers(n.now, []Peer{{Address: Address{to.addr.String(), listenPort}}})
	return h
}

// linked returns a listener and a dialer that are neighbours.
func linked(t testing.TB) (n *internet, hub, laptop *host) {
	n = newInternet(t)
	hub = n.listener("192.0.2.1")
	laptop = n.dialer("198.51.100.1", hub)
	n.run(time.Second)
	laptop.mustBe(Up)
	return n, hub, laptop
}

func (n *internet) run(d time.Duration) {
	for _, h := range n.hosts {
		h.deadline = n.now
	}
	for end := n.now.Add(d); ; {
		for len(n.underWay) > 0 && n.underWay[0].due <= n.now {
			arrived := n.underWay[0]
			n.underWay = n.underWay[1:]
			n.deliver(arrived)
		}
		next := mono.Never
		for _, h := range n.hosts {
			if h.deadline <= n.now {
				h.Advance(n.now)
				h.deadline = min(h.node.Advance(n.now), h.Flush())
			}
			next = min(next, h.deadline)
		}
		if len(n.underWay) > 0 {
			next = min(next, n.underWay[0].due)
		}
		if n.now = max(n.now, min(next, end)); next > end {
			return
		}
	}
}

func (n *internet) deliver(d datagram) {
	for _, h := range n.hosts {
		if s := h.sockets[d.to.Port()]; s != nil && h.addr == d.to.Addr() {
			s.inbox, h.deadline = append(s.inbox, d), n.now
			h.Receive(n.now, s)
		}
	}
}

// answersTo delivers a datagram from a stranger's address, and returns how many go there.
func (n *internet) answersTo(to *host, payload []byte) (count int) {
	stranger, before := netip.MustParseAddrPort("203.0.113.66:666"), len(n.log)
	n.deliver(datagram{from: stranger, to: netip.AddrPortFrom(to.addr, listenPort), bytes: payload})
	n.run(0)
	return len(slices.DeleteFunc(slices.Clone(n.log[before:]), func(d datagram) bool { return d.to != stranger }))
}

func (h *host) mustBe(want State) {
	h.net.t.Helper()
	if links := h.Status(h.net.now).Links; len(links) == 0 || links[0].State != want {
		h.net.t.Fatalf("%s has the links %+v, want one that is %s", h.addr, links, want)
	}
}

func (h *host) links() []Link { return h.Status(h.net.now).Links }

// reaches reports whether a probe of the core's is answered.
func (h *host) reaches(other *host) (answered bool) {
	h.node.Probe(h.net.now, fmt.Sprint("n", slices.Index(h.net.hosts, other)), func(r node.ProbeResult) { answered = r.Err == nil })
	h.net.run(2 * time.Second)
	return answered
}

func (h *host) Frame(port wire.Port, frame []byte) { h.Send(h.net.now, port, frame) }
func (h *host) Packet([]byte)                      {}

func (h *host) Event(e tally.Event) {
	if e.Kind == tally.NeighborUp || e.Kind == tally.NeighborDown {
		h.SetNeighbor(h.net.now, e.Port, e.Addr, e.Kind == tally.NeighborUp)
	}
}

func (h *host) Open(port uint16, _ int, _ func(udpsock.Path, error)) (Socket, error) {
	if port == 0 {
		port, h.dialPorts = firstDialPort+h.dialPorts, h.dialPorts+1
	}
	h.sockets[port] = &socket{host: h, port: port}
	return h.sockets[port], nil
}

func (h *host) PathMTU(udpsock.Path) (int, error) { return h.pathMTU, nil }
func (h *host) LookUp(name string)                { h.lookups = append(h.lookups, name) }
func (h *host) SocketsChanged()                   {}

func (s *socket) Fd() int        { return -1 }
func (s *socket) Flush()         {}
func (s *socket) Buffer() []byte { return s.buffer[:0] }
func (s *socket) Close() error   { delete(s.host.sockets, s.port); return nil }

func (s *socket) Receive(each func(udpsock.Path, []byte)) {
	for _, d := range s.inbox {
		each(udpsock.Path{Remote: d.from, Local: d.to.Addr()}, d.bytes)
	}
	s.inbox = nil
}

func (s *socket) Send(to udpsock.Path, payload []byte) {
	n := s.host.net
	d := datagram{netip.AddrPortFrom(s.host.addr, s.port), to.Remote, bytes.Clone(payload), n.now.Add(n.delay)}
	if n.log = append(n.log, d); n.lose == nil || !n.lose(d) {
		n.underWay = append(n.underWay, d)
	}
}
