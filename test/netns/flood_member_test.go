//go:build netns

package netns

import (
	"crypto/rand"
	"testing"
	"time"

	"castor/internal/base/mono"
	"castor/internal/forward"
	"castor/internal/host/radio"
	"castor/internal/lab/topology"
	"castor/internal/lab/traffic"
	"castor/internal/link"
	"castor/internal/merkle"
	"castor/internal/node"
	"castor/internal/operator/store"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// insider is a member that runs in the test, and so can send what no daemon would.
type insider struct {
	*node.Node
	key    identity.Key
	links  forward.Links
	socket *radio.Socket
	began  time.Time
	inbox  [][]byte
}

func (in *insider) Frame(_ wire.Port, frame []byte) { in.socket.Send([][]byte{frame}) }
func (*insider) Packet([]byte)                      {}
func (*insider) Event(node.Event)                   {}

func (m *mesh) credentials(name string) identity.Credentials {
	m.t.Helper()
	credentials, err := store.Load(m.Node(name).Layout())
	must(m.t, err)
	return credentials
}

func (m *mesh) insider(name string) *insider {
	m.t.Helper()
	socket, device := m.rawSocket(name)
	in := &insider{key: m.credentials(name).Key, socket: socket, began: time.Now(), inbox: [][]byte{make([]byte, 2*device.MTU)}}
	var err error
	in.Node, err = node.New(0, node.Config{
		Credentials: m.credentials(name), Policy: node.DefaultPolicy(), Random: rand.Reader, Leaf: true,
		Interpose: func(links forward.Links, router link.Handler) (forward.Links, link.Handler) {
			in.links = links
			return links, router
		},
	}, in)
	must(m.t, err)
	in.SetPort(0, 0, device.MAC, device.MTU)
	return in
}

// tell takes what has arrived, and sends a PKT to a neighbour.
func (in *insider) tell(to identity.ID, p *wire.PKT) {
	now := mono.Time(time.Since(in.began))
	for in.socket.Receive(in.inbox) > 0 {
		in.HandleFrame(now, 0, in.inbox[0])
	}
	for _, via := range in.links.Find(to) {
		in.links.Send(now, via, p.AppendHead(nil), p.Payload)
	}
	in.Advance(now)
}

// Each flow has the tallest tree, which costs most memory. They come ten times as
// fast as b checks them, for long enough to fill its table and then replace it.
func TestAMembersNewFlowsDoNoHarm(t *testing.T) {
	t.Parallel()
	const perSecond, duration = 2000, 20 * time.Second
	m := prepare(t, topology.Chains(underAttack))
	for _, name := range []string{"a", "b", "c"} {
		must(t, m.Node(name).Start())
	}
	m.mustPing("a", m.Node("c").IPv4, traffic.PingOptions{})

	var tree merkle.Tree
	tree.Build(make([]wire.Hash, 1<<wire.MaxHeight))
	in, relay := m.insider("attacker"), m.credentials("b").Certificate.ID
	p := wire.PKT{
		Full: true, Header: wire.FlowHeader{Source: in.key.Public(), Destination: m.credentials("c").Certificate.ID},
		Tree: wire.TreeHeader{Height: wire.MaxHeight, Root: tree.Root()}, Proof: tree.AppendProof(nil, 0, wire.MaxHeight),
	}
	m.pace(perSecond, func(int) {
		p.Header.Nonce++
		p.Tree.Signature = in.key.Sign(identity.ForTree, p.Tree.AppendSigned(nil, &p.Header))
		in.tell(relay, &p)
	})
	m.mustWithstand(duration)
	if flows := m.status("b").Resources.Tables["flow_kib"]; flows.Used < flows.Limit*99/100 || flows.Used > flows.Limit {
		t.Errorf("b's flows should fill their table, and no more: %+v", flows)
	}
}
