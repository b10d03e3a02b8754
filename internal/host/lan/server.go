// Package lan serves plain hosts on a node's interfaces: it is their router, their
// DHCP server and their multicast querier.
//
// Every node is the same router, with the same addresses, so a host that moves notices
// nothing. The kernel has no part in that: frames come and go by a packet socket, and
// the core carries their packets. A Server, like the core, is told the time and does no I/O.
//
// A frame passes through receive.go. election.go picks one server for a LAN that has several.
package lan

import (
	"net/netip"
	"slices"
	"time"

	"github.com/mdlayher/ethernet"

	"castor/internal/base/mono"
	"castor/internal/group"
	"castor/internal/node"
	"castor/internal/ratelimit"
	"castor/internal/resolve/hosts"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// announcePeriod is the time between router advertisements, and between general queries.
const announcePeriod = time.Minute

// replyRate bounds the frames with which one host is answered.
var replyRate = ratelimit.Rate{Every: 20 * time.Millisecond, Burst: 128}

// Header is an Ethernet header.
type Header struct {
	To, From wire.MAC
	Type     ethernet.EtherType
}

// Link is an interface on which hosts are served.
type Link struct {
	MAC wire.MAC
	// Isolated says that its hosts can't hear each other, as on an access point that is set up so.
	Isolated bool
	// AccessPoint says that no other node can be on its LAN, so there is no election.
	AccessPoint bool
	// Send must not call the Server. The payload is valid only during the call.
	Send func(h Header, payload []byte)
	// Elected is told when the port starts or stops serving, and must not call the Server either. It may be nil.
	Elected func(serving bool)
}

// Port is a Link in use.
type Port struct {
	Link
	election
	announceAt mono.Time
	// Refused counts the packets from an address that was not their sender's, and those that could mislead other hosts.
	Refused uint64
}

// station is what is kept of a local host beside its entry in the directory.
type station struct {
	*hosts.Host
	port      *Port
	linkLocal netip.Addr
	// groups says when each of its memberships lapses.
	groups  map[netip.Addr]mono.Time
	account group.Account
	replies ratelimit.Bucket
}

// Server serves hosts on any number of ports. It belongs to the goroutine that calls the node.
type Server struct {
	// Withhold, if set, says which of the hosts' unicasts must not enter the mesh.
	Withhold func(packet []byte) bool
	// Page says that the node serves its web page on WebPort.
	Page bool

	node      *node.Node
	directory *hosts.Directory
	plan      *hosts.Plan
	own       *identity.Certificate
	helloKey  *seal.MeshMAC

	ports      []*Port
	stations   map[wire.MAC]*station
	linkLocals map[netip.Addr]*station
	members    map[netip.Addr][]*station
	// emptied holds the groups that may have lost their last member while the node could not be called.
	emptied []netip.Addr
	sweepAt mono.Time
}

// NewServer makes a node serve hosts, until Close.
func NewServer(now mono.Time, n *node.Node) (*Server, error) {
	s := &Server{
		node: n, directory: n.Hosts(), plan: &n.Hosts().Plan, own: n.Keyring().Certificate,
		helloKey: seal.NewMeshMAC(n.Keyring(), "lan hello"),
		stations: map[wire.MAC]*station{}, linkLocals: map[netip.Addr]*station{}, members: map[netip.Addr][]*station{},
	}
	return s, s.directory.Serve(now, s)
}

// Close ends the serving.
func (s *Server) Close(now mono.Time) {
	for _, p := range slices.Clone(s.ports) {
		s.RemovePort(now, p)
	}
	_ = s.directory.Serve(now, nil) // only serving needs a grant
}

// AddPort starts to use a link. id must be random, and new each time.
func (s *Server) AddPort(now mono.Time, link Link, id uint64) *Port {
	p := &Port{Link: link, election: newElection(now, id)}
	if s.ports = append(s.ports, p); link.AccessPoint {
		p.setServing(now, true)
	}
	return p
}

// RemovePort hands a link's hosts over to any other node on it.
func (s *Server) RemovePort(now mono.Time, p *Port) {
	if s.standBy(now, p); !p.AccessPoint {
		s.sendHello(now, p, leaving)
	}
	s.ports = slices.DeleteFunc(s.ports, func(other *Port) bool { return other == p })
	s.leaveEmptied()
}

// Hosts counts a port's hosts that have an address.
func (s *Server) Hosts(p *Port) (count int) {
	for _, st := range s.stations {
		if st.port == p && len(st.Addresses()) > 0 {
			count++
		}
	}
	return count
}

// Advance does what is due, and returns the next deadline. The node must advance after it.
func (s *Server) Advance(now mono.Time) mono.Time {
	if now >= s.sweepAt {
		s.sweepAt = now.Add(helloPeriod)
		s.expireMemberships(now)
	}
	next := s.sweepAt
	for _, p := range s.ports {
		if !p.AccessPoint {
			next = min(next, s.elect(now, p))
		}
		if p.Serving() && now >= p.announceAt {
			p.announceAt = now.Add(announcePeriod)
			s.announce(p)
		}
	}
	s.leaveEmptied()
	return next
}

// announce tells all of a port's hosts and switches where the router is. The answers to its queries show who is there.
func (s *Server) announce(p *Port) {
	s.claimARP(p, wire.BroadcastMAC, s.plan.Router4)
	s.sendIP(p, wire.MAC{}, s.advertisement())
	s.queryAll(p, wire.MAC{}, 10)
}

func (p *Port) setServing(now mono.Time, serving bool) {
	if p.serving, p.serveAt, p.announceAt = serving, mono.Never, now; p.Elected != nil {
		p.Elected(serving)
	}
}

func (s *Server) standBy(now mono.Time, p *Port) {
	p.setServing(now, false)
	for _, st := range s.stations {
		if st.port == p {
			s.directory.Dismiss(now, st.Host)
		}
	}
}

// admit returns the station that has sent a frame, or nil if the directory refuses it.
func (s *Server) admit(now mono.Time, p *Port, mac wire.MAC) *station {
	h := s.directory.Arrive(now, mac)
	if h == nil {
		return nil
	}
	st := s.stations[mac]
	if st == nil {
		st = &station{Host: h, groups: map[netip.Addr]mono.Time{}}
		s.stations[mac] = st
	}
	if st.port != p {
		s.redirect(st)
		// A host that has moved does not know it, and so says nothing of its groups.
		if st.port = p; st.mayReply(now) {
			s.queryAll(p, mac, 1)
		}
	}
	return st
}

func (st *station) mayReply(now mono.Time) bool { return st.replies.Take(now, replyRate, 1) }

// Left implements hosts.LAN.
func (s *Server) Left(h *hosts.Host) {
	st := s.stations[h.MAC()]
	if st == nil {
		return
	}
	delete(s.stations, h.MAC())
	delete(s.linkLocals, st.linkLocal)
	for addr := range st.groups {
		s.leave(st, addr)
	}
	if h.Server() != nil && h.Server() != s.own {
		s.redirect(st)
	}
}

// Probe implements hosts.LAN.
func (s *Server) Probe(to *hosts.Host, addr netip.Addr) {
	ports, mac := s.ports, wire.MAC{}
	if to != nil && s.stations[to.MAC()] != nil {
		ports, mac = []*Port{s.stations[to.MAC()].port}, to.MAC()
	}
	for _, p := range ports {
		switch {
		case !p.Serving():
		case addr.Is4():
			s.askARP(p, mac, addr)
		default:
			s.solicit(p, mac, addr)
		}
	}
}
