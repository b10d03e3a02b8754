//go:build limits

package node_test

import (
	"fmt"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"castor/internal/base/fair"
	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/node"
	"castor/internal/node/nodetest"
	"castor/internal/resolve/subnet"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// overload is a mesh in which rogues, or its own host, ask too much of the relay b.
type overload struct {
	*nodetest.Mesh
	t       testing.TB
	a, b, z *nodetest.Host
	rogues  []*rogue
	// peak has the most that each of b's tables has held.
	peak map[string]fair.Usage
}

// overloads offer ten times what each of the named tables holds.
var overloads = map[string]struct {
	// fills must be reached. Where a table is a quota, one holder gets half.
	fills, halfFills []string
	rogues           int
	run              func(*overload)
}{
	"flows":       {fills: []string{"flow_kib"}, run: (*overload).newFlows},
	"trees":       {fills: []string{"flow_trees"}, run: (*overload).newTrees},
	"one flow":    {fills: []string{"flow_pkts"}, run: func(o *overload) { o.unansweredPKTs(1, o.limit("flow_pkts")) }},
	"PKTs":        {halfFills: []string{"pkts"}, run: func(o *overload) { o.unansweredPKTs(100, o.limit("pkts")) }},
	"no proofs":   {halfFills: []string{"parked_pkts"}, run: (*overload).unprovenPKTs},
	"broadcasts":  {halfFills: []string{"delayed_pkts"}, rogues: 6, run: (*overload).broadcastFloods},
	"identities":  {fills: []string{"origins", "peers", "first_keys", "heard_claims", "offers", "reachable_gateways", "conflicts"}, run: (*overload).newIdentities},
	"handshakes":  {fills: []string{"peer_sessions"}, run: (*overload).newSessions},
	"scan":        {fills: []string{"searches", "waiting_packets", "search_packets"}, run: (*overload).scan},
	"own packets": {fills: []string{"flow_backlog"}, halfFills: []string{"kept_packets"}, rogues: 8, run: (*overload).ownPackets},
	"next hops":   {fills: []string{"flow_hops"}, run: (*overload).newHops},
	"revocations": {fills: []string{"revocations"}, run: (*overload).revocations},
}

func TestLimitsHoldAtTenTimesTheirSize(t *testing.T) {
	for name, c := range overloads {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o := newOverload(t, max(c.rogues, 1))
			c.run(o)
			for share, tables := range map[int][]string{1: c.fills, 2: c.halfFills} {
				for _, table := range tables {
					if peak := o.peak[table]; peak.Limit == 0 || peak.Used < peak.Limit/share*99/100 {
						t.Errorf("%s held only %d of %d, so its bound was not tested", table, peak.Used, peak.Limit)
					}
				}
			}
			o.Run(10 * time.Second)
			if lost := o.Stream(o.a, o.z, 20, 50*ms); lost > 0 {
				t.Errorf("the older flow then lost %d of 20 packets", lost)
			}
			o.Link("newcomer-b")
			o.Connect(o.Host("newcomer"), o.z)
			o.Connect(o.b, o.Host("newcomer"))
		})
	}
}

// BenchmarkFullTables reports the heap of a mesh whose relay has all its large tables full.
func BenchmarkFullTables(b *testing.B) {
	for b.Loop() {
		o := newOverload(b, 1)
		o.newIdentities()
		o.newFlows()
		o.unansweredPKTs(100, o.limit("pkts"))
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		b.ReportMetric(float64(stats.HeapAlloc)/1e6, "heap-MB")
		runtime.KeepAlive(o)
	}
}

func newOverload(t testing.TB, rogues int) *overload {
	m := withFirstKeys(t, "a-b-z", "b")
	o := &overload{Mesh: m, t: t, a: m.Host("a"), b: m.Host("b"), z: m.Host("z"), peak: map[string]fair.Usage{}}
	for i := range rogues {
		m.Link(fmt.Sprint("b-m", i))
		o.rogues = append(o.rogues, turnRogue(m.Host(fmt.Sprint("m", i))))
	}
	m.Run(time.Second)
	m.Connect(o.a, o.z)
	o.measure()
	return o
}

func (o *overload) limit(table string) int { return o.peak[table].Limit }

func (o *overload) measure() {
	checkBounds(o.t, o.a, o.b, o.z)
	for _, table := range o.b.Node.Usage() {
		if table.Used >= o.peak[table.Name].Used {
			o.peak[table.Name] = table
		}
	}
	o.b.Events, o.b.Received = nil, nil
}

// tenTimes makes ten times count offers, a gap apart.
func (o *overload) tenTimes(count int, gap time.Duration, offer func(i int)) {
	for i := range 10 * count {
		offer(i)
		if o.Run(gap); i%(count/8+1) == 0 {
			o.measure()
		}
	}
	o.Run(2 * nodetest.Delay)
	o.measure()
}

func (o *overload) toNobody(nonce int) (identity.Key, wire.FlowHeader) {
	key := o.rogues[0].Config.Credentials.Key
	return key, wire.FlowHeader{Source: key.Public(), Destination: identity.ID{1}, Nonce: uint64(nonce)}
}

func (o *overload) newFlows() {
	const tallFlowKiB = 10
	o.tenTimes(o.limit("flow_kib")/tallFlowKiB, 5*ms, func(i int) {
		key, header := o.toNobody(i)
		o.rogues[0].tell(o.b, encodePKT(inTree(key, header, 0, wire.MaxHeight, nil)))
	})
}

func (o *overload) newTrees() {
	key, header := o.toNobody(0)
	o.tenTimes(o.limit("flow_trees"), 5*ms, func(i int) { o.rogues[0].tell(o.b, encodePKT(inTree(key, header, wire.Seq(i), 0, nil))) })
}

// newHops come in crowds, each of which acknowledges one flood of the same flow.
func (o *overload) newHops() {
	const crowd = 16
	source := newCaller(o.t, o.rogues[0].Config.Credentials, identity.ID{1})
	o.tenTimes(o.limit("flow_hops")/crowd, 0, func(round int) {
		var hops []*rogue
		for i := range crowd {
			name := fmt.Sprint("h", round*crowd+i)
			hops = append(hops, turnRogue(o.Host(name)))
			o.Link("b-" + name)
		}
		o.Run(time.Second)
		ack := source.ack().Append(nil)
		o.rogues[0].tell(o.b, source.signed(wire.Flood, nil))
		o.Run(500 * ms) // a flood that comes by unicast counts as rushed, and waits
		for _, hop := range hops {
			hop.tell(o.b, ack)
		}
		o.Run(10 * ms)
		for _, hop := range hops {
			hop.Stop()
		}
	})
}

func (o *overload) unansweredPKTs(flows, count int) {
	const leaves = 1 << wire.MaxHeight
	var p *wire.PKT
	o.tenTimes(count, 10*time.Microsecond, func(i int) {
		if tree := i / leaves; i%leaves == 0 {
			key, header := o.toNobody(-1 - tree%flows)
			p = inTree(key, header, wire.Seq(tree/flows*leaves), wire.MaxHeight, nil)
		} else {
			p.Seq++ // all leaves are alike, and so are their proofs
		}
		o.rogues[0].tell(o.b, encodePKT(p))
	})
}

func (o *overload) unprovenPKTs() {
	o.tenTimes(o.limit("parked_pkts"), time.Microsecond, func(i int) {
		o.rogues[0].tell(o.b, encodePKT(&wire.PKT{Ref: wire.Ref{Flow: wire.FlowID{byte(i), byte(i >> 8)}}}))
	})
}

func (o *overload) broadcastFloods() {
	o.tenTimes(o.limit("delayed_pkts"), 0, func(i int) {
		p, _ := vainFlood(mint(o.t, o.Authority, i))
		r := o.rogues[i%len(o.rogues)]
		r.Do(func(now mono.Time, _ *node.Node) { r.links.Broadcast(now, encodePKT(p), nil) })
	})
}

// newIdentities each call b and offer it a subnet, and half of them claim its name.
func (o *overload) newIdentities() {
	setRouting(o.b, subnet.Policy{Accept: true})
	// Until the last tenth, only b has to verify them, which saves the test much time.
	o.rogues[0].intercept = func(mono.Time, *link.Neighbor, wire.Message) bool { return true }
	o.Cut("a-b-z")
	o.tenTimes(o.limit("origins"), 50*ms, func(i int) {
		if i == 9*o.limit("origins") {
			o.Link("a-b-z")
		}
		claims := identity.Claims{Name: fmt.Sprint("minted", i), Subnets: prefixes("192.168.0.0/24"), IPv4: netip.PrefixFrom(deadAddress(i), 16)}
		if i%2 == 0 {
			claims.Name = o.b.Name
		}
		self := must(o.Authority.Enroll(identity.NewKey(identity.Seed{0xff, byte(i >> 8), byte(i)}), claims))
		payload := []byte{byte(wire.PayloadOffer), 0, 1}
		if i%2 == 1 {
			payload = wire.Target{Name: o.b.Name}.Append([]byte{byte(wire.PayloadLookup)})
		}
		o.rogues[0].tell(o.b, newCaller(o.t, self, wire.Everyone).signed(wire.Flood, payload))
	})
}

func (o *overload) newSessions() {
	c := newCaller(o.t, mint(o.t, o.Authority, 0), o.b.Certificate().ID)
	o.tenTimes(o.limit("peer_sessions"), time.Second, func(i int) { o.rogues[0].tell(o.b, c.open(o.b.Certificate(), wire.SessionID(i))) })
}

func deadAddress(i int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 77, byte(1 + i/250), byte(1 + i%250)})
}

func (o *overload) scan() {
	o.tenTimes(o.limit("search_packets"), 0, func(int) { o.b.Send(deadAddress(0), 100) })
	o.tenTimes(o.limit("searches"), 100*time.Microsecond, func(i int) { o.b.Send(deadAddress(i), 100) })
}

func (o *overload) ownPackets() {
	for _, r := range o.rogues {
		o.Connect(o.b, r.Host)
	}
	o.tenTimes(o.limit("flow_backlog"), 0, func(int) { o.b.Send(o.rogues[0].IPv4(), node.MTU) })
	o.tenTimes(o.limit("kept_packets"), 0, func(i int) { o.b.Send(o.rogues[i%len(o.rogues)].IPv4(), node.MTU) })
}

func (o *overload) revocations() {
	recertify(o.t, o.Mesh, o.b, func(c *identity.Claims) { c.Offline = true })
	o.Run(time.Second)
	o.tenTimes(o.limit("revocations"), 10*ms, func(i int) {
		o.rogues[0].tell(o.b, wire.AppendRevocation(nil, o.Authority.Revoke(identity.PublicKey{byte(i >> 8), byte(i)})))
	})
}
