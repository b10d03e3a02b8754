// Package node joins the core's layers into one state machine: links (packages
// neighbor and bundle), routing (forward), sessions (session), addresses and
// names (resolve), and multicast (group).
//
// A node has no goroutine, socket or clock. Its caller hands it a batch of frames
// and packets, calls Advance, and comes back with the next batch or at the
// deadline that Advance returned. Buffers stay the caller's, but a frame may be
// overwritten. No method may be called from Output's.
package node

import (
	"fmt"
	"io"
	"math/rand/v2"

	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/forward"
	"castor/internal/group"
	"castor/internal/link"
	"castor/internal/link/bundle"
	"castor/internal/resolve"
	"castor/internal/resolve/directory"
	"castor/internal/resolve/subnet"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// MTU is the largest IP packet. On a 1500-byte link it fits one frame, with a
// compressed header and the longest proof that follows its predecessor's.
const MTU = 1320

// Config is what makes one node differ from another.
type Config struct {
	Credentials identity.Credentials
	Policy      Policy
	// Random is the source of all keys and choices.
	Random io.Reader
	// HardwareAES says that AES-GCM is fast and constant-time on this machine.
	HardwareAES bool
	// Without holds features that the node does not offer, as an earlier release doesn't.
	Without wire.Features
	// Leaf stops the node from relaying.
	Leaf bool
	// Rates, if set, says how fast the radios send.
	Rates link.Rates
	// KeepFirstKeys makes the node of a shared-secret mesh tie each name and IPv4
	// address to the first key seen with it. It starts from FirstKeys, which is what
	// Pins returned in an earlier run. Their order is also the members' seniority.
	KeepFirstKeys bool
	FirstKeys     []directory.Pin
	// Changed, if set, is called when the node has learnt something that its caller
	// should store or apply. It must not call the node.
	Changed func()
	// Interpose, if set, may wrap both directions between the links and the router.
	// It is how tests and the simulator watch messages, and play a hostile member.
	Interpose func(forward.Links, link.Handler) (forward.Links, link.Handler)
}

// Output takes what a node gives. Buffers are valid only during the call.
type Output interface {
	Frame(port wire.Port, frame []byte)
	Packet(packet []byte)
	Event(Event)
}

type (
	// Event is something that an operator may want in a log.
	Event = tally.Event
	// EventKind is a kind of Event.
	EventKind = tally.EventKind
	// ProbeResult is the fate of a probe.
	ProbeResult = resolve.ProbeResult
)

// Node is one member of a mesh.
type Node struct {
	own       *identity.Certificate
	links     *link.Table
	bundler   *bundle.Bundler
	router    *forward.Router
	sessions  *session.Table
	firstKeys *directory.Pins
	subnets   *subnet.Table
	roll      *directory.Roll
	resolver  *resolve.Resolver
	groups    *group.Table
	counters  tally.Counters
	membership
}

// New returns a node with no ports.
func New(now mono.Time, cfg Config, out Output) (*Node, error) {
	features := wire.FeatureHidden &^ cfg.Without
	if cfg.HardwareAES {
		features |= wire.FeatureAES
	}
	self, err := seal.NewSelf(cfg.Credentials, features, cfg.Random)
	if err != nil {
		return nil, err
	}
	var seed [32]byte
	if _, err := io.ReadFull(cfg.Random, seed[:]); err != nil {
		return nil, fmt.Errorf("read random bytes: %w", err)
	}
	rng := rand.New(rand.NewChaCha8(seed))

	n := &Node{own: cfg.Credentials.Certificate}
	n.links = link.NewTable(self, cfg.Policy.Links, rng, out, &n.counters)
	n.router = forward.New(cfg.Credentials, cfg.Policy.Forward, rng, &n.counters)
	n.links.Rates, n.router.Pace, n.router.OnAir = cfg.Rates, n.links.FloodPace, n.links.OnAir
	n.bundler = bundle.New(n.links, cfg.Policy.Bundles, &n.counters)
	n.links.Handler = n.bundler
	n.router.Links, n.bundler.Handler = n.bundler, n.router
	if cfg.Interpose != nil {
		n.router.Links, n.bundler.Handler = cfg.Interpose(n.bundler, n.router)
	}
	n.buildEndToEnd(now, cfg, self, rng, out)
	n.router.Endpoint, n.links.Watcher = endpoint{n}, endpoint{n}
	n.watchMembership(cfg)
	n.SetLeaf(cfg.Leaf)
	return n, nil
}

// buildEndToEnd builds the layers above the router. They call upward through the adapters in dispatch.go.
func (n *Node) buildEndToEnd(now mono.Time, cfg Config, self *seal.Self, rng *rand.Rand, out Output) {
	announcements := resolve.NewAnnouncements(n.router)
	n.sessions = session.NewTable(self, n.router, &n.blocklist, sessionHandler{n}, rng, out, &n.counters)
	n.firstKeys = n.restoreFirstKeys(now, cfg)
	n.subnets = subnet.NewTable(cfg.Credentials, n.firstKeys, &n.blocklist, changeWatcher{n})
	n.roll = directory.NewRoll(cfg.Credentials, n.links, rng)
	n.resolver = resolve.New(resolve.Config{
		Self: cfg.Credentials, Sessions: n.sessions, Neighbors: n.links, Flooder: announcements, Limiter: n.router,
		Blocklist: &n.blocklist, FirstKeys: n.firstKeys, Subnets: n.subnets, Roll: n.roll, Groups: groupHandler{n},
		Rand: rng, Output: out, Counters: &n.counters,
	})
	n.groups = group.NewTable(group.Config{
		Self: cfg.Credentials, Policy: cfg.Policy.Groups, Sessions: n.sessions, Announcer: n.resolver.Announcer,
		Flooder: announcements, Links: n.links, Host: n.resolver.Packets, Blocklist: &n.blocklist,
		Random: cfg.Random, Rand: rng, Counters: &n.counters,
	})
}

// SetPort adds an interface, or changes its address or MTU.
func (n *Node) SetPort(now mono.Time, port wire.Port, mac wire.MAC, mtu int) {
	n.links.SetPort(now, port, mac, mtu)
}

// RemovePort forgets an interface and its neighbours.
func (n *Node) RemovePort(_ mono.Time, port wire.Port) { n.links.RemovePort(port) }

// Rediscover looks for neighbours afresh, as after a suspend.
func (n *Node) Rediscover(now mono.Time) { n.links.Rediscover(now) }

// SetLeaf stops or resumes relaying.
func (n *Node) SetLeaf(leaf bool) { n.links.Leaf, n.router.Leaf = leaf, leaf }

// Stamp returns the number of a PKT signed now. Others believe a node's PKTs to be new
// only while these rise, so its caller stores one that is ahead, for RaiseStamp.
func (n *Node) Stamp(now mono.Time) wire.Seq { return n.router.Stamp(now) }

// RaiseStamp makes the node's stamps go on from least, if they are lower.
func (n *Node) RaiseStamp(now mono.Time, least wire.Seq) { n.router.RaiseStamp(now, least) }

// HandleFrame takes an Ethernet frame that arrived on a port.
func (n *Node) HandleFrame(now mono.Time, port wire.Port, frame []byte) {
	n.links.HandleFrame(now, port, frame)
}

// HandleUndelivered takes back a unicast frame on which the radio gave up.
func (n *Node) HandleUndelivered(now mono.Time, port wire.Port, frame []byte) {
	n.links.HandleUndelivered(now, port, frame)
}

// HandlePacket takes an IP packet from this node's own stack.
func (n *Node) HandlePacket(now mono.Time, packet []byte) { n.resolver.Packets.Send(now, packet) }

// Probe measures the round trip to the node with the given name or address. done
// is called once, from Advance, within 5 s.
func (n *Node) Probe(now mono.Time, target string, done func(ProbeResult)) {
	n.resolver.Probes.Start(now, target, done)
}

// Advance does what is due, sends what is buffered, and returns the next deadline.
func (n *Node) Advance(now mono.Time) mono.Time {
	// Each layer may give the one below more to send.
	next := n.advanceMembership(now)
	n.sessions.NotifyReady(now)
	n.resolver.Searches.Advance(now)
	n.sessions.SendReplies(now)
	n.resolver.Advance(now)
	n.sessions.Sweep(now)
	n.groups.Advance(now)
	next = min(next, n.router.Advance(now))
	next = min(next, n.bundler.Advance(now))
	next = min(next, n.links.Advance(now))
	return min(next, n.sessions.Next(), n.resolver.Next(), n.groups.Next())
}
