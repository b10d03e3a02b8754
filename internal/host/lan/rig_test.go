package lan

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/insomniacslk/dhcp/dhcpv4"
	"github.com/mdlayher/arp"
	"github.com/mdlayher/ethernet"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/resolve"
	"castor/internal/resolve/hosts"
	"castor/internal/wire"
)

const ms = time.Millisecond

// site is a mesh in memory, some of whose nodes serve LANs.
type site struct {
	*nodetest.Mesh
	t       testing.TB
	plan    hosts.Plan
	servers map[string]*served
	phones  int
}

// segment is a LAN. As on a hub, every node on it gets every frame.
type segment struct {
	site   *site
	nodes  []*served
	phones []*phone
	// hellos holds those that were sent on it.
	hellos []frame
	// accessPoint is for the nodes that attach from now on.
	accessPoint bool
}

type served struct {
	*nodetest.Host
	server *Server
	port   *Port
}

type frame struct {
	Header
	payload []byte
}

func newSite(t testing.TB, paths ...string) *site {
	m := nodetest.New(t, paths...)
	m.Run(time.Second)
	return &site{Mesh: m, t: t, plan: hosts.NewPlan(m.Hosts()[0].Node.Keyring()), servers: map[string]*served{}}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// lan returns a new LAN, once the named nodes have agreed who serves it.
func (s *site) lan(nodes ...string) *segment {
	l := &segment{site: s}
	for _, name := range nodes {
		l.attach(name)
	}
	s.Run(time.Second)
	return l
}

func (l *segment) attach(name string) {
	s := l.site
	n := &served{Host: s.Host(name)}
	n.server = must(NewServer(s.Now, n.Node))
	n.port = n.server.AddPort(s.Now, Link{MAC: n.MAC, AccessPoint: l.accessPoint, Send: func(h Header, payload []byte) { l.carryFrom(n, h, payload) }}, s.Rand.Uint64())
	l.nodes, s.servers[name] = append(l.nodes, n), n
	var tick func()
	tick = func() {
		n.do(func(mono.Time) { s.After(25*ms, tick) })
	}
	tick()
}

// do calls the server, unless its node has stopped or restarted.
func (n *served) do(call func(now mono.Time)) {
	if n.Node == n.server.node {
		n.Do(func(now mono.Time, _ *node.Node) {
			call(now)
			n.server.Advance(now)
		})
	}
}

func (l *segment) carry(h Header, payload []byte) { l.carryFrom(nil, h, payload) }

func (l *segment) carryFrom(sender *served, h Header, payload []byte) {
	f := frame{h, bytes.Clone(payload)}
	if h.Type == helloType {
		l.hellos = append(l.hellos, f)
	}
	l.site.After(ms/10, func() {
		for _, n := range l.nodes {
			if n != sender {
				n.do(func(now mono.Time) { n.server.Handle(now, n.port, h, bytes.Clone(f.payload)) })
			}
		}
		for _, p := range l.phones {
			if p.mac != h.From && (isGroup(h.To) || h.To == p.mac) {
				p.receive(f)
			}
		}
	})
}

// phone is a plain host that answers ARP, solicitations and queries, and keeps all else that it gets.
type phone struct {
	site       *site
	lan        *segment
	mac        wire.MAC
	addr, ipv6 netip.Addr
	groups     []netip.Addr
	frames     []frame
	sent       uint32
}

func (l *segment) newPhone() *phone {
	l.site.phones++
	p := &phone{site: l.site, mac: wire.MAC{6, 0, 0, 0, byte(l.site.phones >> 8), byte(l.site.phones)}}
	p.moveTo(l)
	return p
}

// join returns a phone that has taken a lease.
func (l *segment) join(name string) *phone {
	l.site.t.Helper()
	p := l.newPhone()
	p.lease(name)
	l.site.Run(time.Second)
	return p
}

func (p *phone) moveTo(l *segment) {
	if p.lan != nil {
		p.lan.phones = slices.DeleteFunc(p.lan.phones, func(other *phone) bool { return other == p })
	}
	p.lan, l.phones = l, append(l.phones, p)
}

func (p *phone) receive(f frame) {
	p.frames = append(p.frames, f)
	if a := f.arp(); a != nil && a.Operation == arp.OperationRequest && a.TargetIP == p.addr && a.SenderIP != p.addr {
		p.sendARP(arp.OperationReply, p.addr, a.SenderIP)
	}
	protocol, body, _ := ippkt.Transport(f.payload)
	if protocol == ippkt.ICMPv6 && body[0] == 135 && bytes.Equal(body[8:24], p.ipv6.AsSlice()) {
		p.write(ippkt.Build(p.ipv6, p.site.plan.RouterLinkLocal, ippkt.ICMPv6, 255, append([]byte{0: 136, 7: 0}, body[8:24]...)))
	}
	if f.Type == ethernet.EtherTypeIPv4 && protocol == ippkt.IGMP && body[0] == 0x11 {
		for _, group := range p.groups {
			p.report(ippkt.IsExclude, group)
		}
	}
}

func (f frame) arp() *arp.Packet {
	if a := new(arp.Packet); f.Type == ethernet.EtherTypeARP && a.UnmarshalBinary(f.payload) == nil {
		return a
	}
	return nil
}

func (p *phone) sendARP(operation arp.Operation, sender, target netip.Addr) {
	a := must(arp.NewPacket(operation, p.mac[:], sender, make([]byte, 6), target))
	p.lan.carry(Header{wire.BroadcastMAC, p.mac, ethernet.EtherTypeARP}, must(a.MarshalBinary()))
}

// toldAtRouter reports whether an ARP has said that an address is at the router.
func (p *phone) toldAtRouter(addr netip.Addr) bool {
	return slices.ContainsFunc(p.frames, func(f frame) bool {
		return f.From == p.site.plan.RouterMAC && f.arp() != nil && f.arp().SenderIP == addr
	})
}

func (p *phone) write(packet []byte) []byte {
	_, dst, _ := ippkt.Addresses(packet)
	var to wire.MAC
	if dst.IsGlobalUnicast() {
		to = p.site.plan.RouterMAC
	}
	(&Port{Link: Link{Send: p.lan.carry}}).sendIP(to, p.mac, packet)
	return packet
}

func (p *phone) sendFrom(src, dst netip.Addr) []byte {
	p.sent++
	return p.write(nodetest.Packet(src, dst, uint32(p.mac[5])<<24|p.sent, 100))
}

func (p *phone) send(dst netip.Addr) []byte { return p.sendFrom(p.addr, dst) }

func (p *phone) report(change ippkt.Change, group netip.Addr) {
	report := ippkt.AppendReport(nil, p.addr, ippkt.Record{Change: change, Group: group})
	p.write(ippkt.Build(p.addr, netip.MustParseAddr("224.0.0.22"), ippkt.IGMP, 1, report[20:]))
}

func (p *phone) listen(group netip.Addr) {
	p.groups = append(p.groups, group)
	p.report(ippkt.ToExclude, group)
}

// Copies returns how often the phone has received a packet.
func (p *phone) Copies(packet []byte) (count int) {
	for _, f := range p.frames {
		if bytes.Equal(f.payload, packet) {
			count++
		}
	}
	return count
}

// dhcp sends a message, and returns the answer or nil.
func (p *phone) dhcp(kind dhcpv4.MessageType, wanted netip.Addr, name string) (reply *dhcpv4.DHCPv4) {
	request := must(dhcpv4.New(dhcpv4.WithHwAddr(p.mac[:]), dhcpv4.WithMessageType(kind), dhcpv4.WithOption(dhcpv4.OptHostName(name))))
	if wanted.IsValid() {
		request.UpdateOption(dhcpv4.OptRequestedIPAddress(wanted.AsSlice()))
	}
	before := len(p.frames)
	p.write(ippkt.BuildUDP(netip.MustParseAddrPort("0.0.0.0:68"), netip.MustParseAddrPort("255.255.255.255:67"), request.ToBytes()))
	p.site.Run(ms)
	for _, f := range p.frames[before:] {
		if _, port, _ := ippkt.Ports(f.payload); port == dhcpClientPort {
			if reply != nil {
				p.site.t.Errorf("a %v was answered twice", kind)
			}
			_, body, _ := ippkt.Transport(f.payload)
			reply = must(dhcpv4.FromBytes(body[udpHeaderSize:]))
		}
	}
	return reply
}

func (p *phone) lease(name string) {
	p.site.t.Helper()
	offer := p.dhcp(dhcpv4.MessageTypeDiscover, netip.Addr{}, name)
	if offer == nil {
		p.site.t.Fatalf("%s got no offer", name)
	}
	p.addr = addrOf(offer.YourIPAddr)
	if ack := p.dhcp(dhcpv4.MessageTypeRequest, p.addr, name); ack == nil || ack.MessageType() != dhcpv4.MessageTypeAck {
		p.site.t.Fatalf("%s's request was answered with %v", name, ack)
	}
}

type receiver interface{ Copies(packet []byte) int }

// arrives fails unless each receiver gets a packet within the limit, and only once.
func (s *site) arrives(limit time.Duration, what string, packet []byte, receivers ...receiver) {
	s.t.Helper()
	for _, r := range receivers {
		s.Until(limit, what, func() bool { return r.Copies(packet) > 0 })
	}
	s.Run(200 * ms)
	for _, r := range receivers {
		if r.Copies(packet) != 1 {
			s.t.Errorf("%s: came %d times", what, r.Copies(packet))
		}
	}
}

func (s *site) isLost(what string, packet []byte, receivers ...receiver) {
	s.t.Helper()
	s.Run(time.Second)
	for _, r := range receivers {
		if r.Copies(packet) > 0 {
			s.t.Errorf("%s has arrived", what)
		}
	}
}

// reconnects sends a packet every 100 ms until one arrives.
func (s *site) reconnects(limit time.Duration, what string, send func() []byte, to receiver) {
	s.t.Helper()
	var sent [][]byte
	for start := s.Now; !slices.ContainsFunc(sent, func(packet []byte) bool { return to.Copies(packet) > 0 }); s.Run(100 * ms) {
		if s.Now.Sub(start) > limit {
			s.t.Fatalf("%s: not within %v", what, limit)
		}
		sent = append(sent, send())
	}
}

// identify returns the addresses that a node finds for a name.
func (s *site) identify(at, name string) (addresses []netip.Addr) {
	done := false
	s.Host(at).Do(func(now mono.Time, n *node.Node) {
		n.Identify(now, netip.Addr{}, name, func(found resolve.Identity) { addresses, done = found.Addresses, true })
	})
	s.Until(6*time.Second, "an answer for "+name, func() bool { return done })
	return addresses
}

// ipv6 returns an address in the hosts' prefix.
func (s *site) ipv6(last byte) netip.Addr {
	raw := s.plan.Prefix.Addr().As16()
	raw[8], raw[15] = 0xaa, last
	return netip.AddrFrom16(raw)
}

// loseFloods makes the air lose every broadcast of a node that carries more than a beacon.
func (s *site) loseFloods(from string) {
	const largestBeacon = 150
	s.Air = func(f *nodetest.Frame) {
		f.Lost = f.From.Name == from && wire.MAC(f.Bytes) == wire.BroadcastMAC && len(f.Bytes) > largestBeacon
	}
}
