//go:build netns && compat

package netns

import (
	"sync"
	"testing"
	"time"

	"castor/internal/host/radio"
	"castor/internal/lab"
	"castor/internal/lab/topology"
	"castor/internal/trust/identity"
	"castor/test/compat/member"
)

const (
	// answerTime is how long a member waits for what must come, and quietTime for what must not.
	answerTime = 10 * time.Second
	quietTime  = 500 * time.Millisecond
	// subject is the one daemon, between two members that the test plays.
	subject = "relay"
)

var labAuthority = sync.OnceValue(func() identity.Authority { return identity.AuthorityFromSecret("", lab.Secret) })

type memberRadio struct{ socket *radio.Socket }

func (r memberRadio) Send(frame []byte) { r.socket.Send([][]byte{frame}) }

func (r memberRadio) Receive() []byte {
	inbox := [][]byte{make([]byte, 4096)}
	if r.socket.Receive(inbox) == 0 {
		return nil
	}
	return inbox[0]
}

// trial is a daemon of one build, with a member on either side.
type trial struct {
	*mesh
	src, dst *member.Link
}

// forEachDaemon gives a test each release's daemon and the current one.
func forEachDaemon(t *testing.T, test func(*trial)) {
	forEach(t, append(releases(t), current(t)), func(t *testing.T, b build) {
		tr := &trial{mesh: prepare(t, topology.Chains("src-"+subject+"-dst "+subject+"-other"))}
		tr.install(b, subject)
		must(t, tr.Node(subject).Start())
		tr.src, tr.dst = tr.connect("src", nil, member.Greeting{}), tr.connect("dst", nil, member.Greeting{})
		test(tr)
	})
}

// newMember plays a host's node, with more fields in its certificate.
func (tr *trial) newMember(host string, fields []byte) *member.Link {
	socket, link := tr.rawSocket(host)
	return member.NewLink(member.NewIdentity(labAuthority(), host, fields), memberRadio{socket}, link.MAC)
}

func (tr *trial) connect(host string, fields []byte, greeting member.Greeting) *member.Link {
	tr.t.Helper()
	link := tr.newMember(host, fields)
	must(tr.t, link.Connect(greeting, answerTime))
	eventually(tr.t, answerTime, host+" is a neighbour", func() bool { return tr.hasNeighbor(subject, host) })
	return link
}

func (tr *trial) toDaemon() *member.Flow { return tr.src.FlowTo(tr.credentials(subject).Key.Public()) }

func (tr *trial) through(source member.Identity) *member.Flow {
	return source.FlowTo(tr.dst.Key.Public())
}

// call returns a flow from src to the daemon, and a session over it.
func (tr *trial) call(greeting member.Greeting) (*member.Flow, member.Session) {
	tr.t.Helper()
	flow := tr.toDaemon()
	session, err := tr.src.Call(flow, greeting, answerTime)
	must(tr.t, err)
	return flow, session
}

func (tr *trial) mustHear(link *member.Link, what string, wanted func(member.Message) bool) {
	tr.t.Helper()
	if link.Await(answerTime, wanted) == nil {
		tr.t.Fatalf("%s did not get %s", link.Certificate.Name, what)
	}
}

func (tr *trial) mustNotHear(link *member.Link, what string, unwanted func(member.Message) bool) {
	tr.t.Helper()
	if link.Await(quietTime, unwanted) != nil {
		tr.t.Fatalf("%s got %s", link.Certificate.Name, what)
	}
}

func (tr *trial) mustAcknowledge(p member.PKT) {
	tr.t.Helper()
	tr.src.Send(p.Message)
	tr.mustHear(tr.src, "the daemon's ACK", p.AcknowledgedBy)
}

func (tr *trial) mustFloodOn(p member.PKT) {
	tr.t.Helper()
	tr.src.Broadcast(p.Message)
	tr.mustHear(tr.dst, "the announcement, unchanged", p.Is)
}

// mustRelay fails unless a PKT gets to dst unchanged, and its ACK gets back.
func (tr *trial) mustRelay(from *member.Link, p member.PKT) {
	tr.t.Helper()
	from.Send(p.Message)
	tr.mustHear(tr.dst, "the PKT, unchanged", p.Is)
	tr.dst.Send(p.ACK())
	tr.mustHear(from, "the ACK from dst", p.AcknowledgedBy)
}

// mustDrop fails unless what is sent counts as a drop, and is neither relayed nor acknowledged.
func (tr *trial) mustDrop(reason string, p member.PKT, send func(...member.Message)) {
	tr.t.Helper()
	before := tr.status(subject).Drops[reason]
	send(p.Message)
	eventually(tr.t, answerTime, "a drop counts as "+reason, func() bool { return tr.status(subject).Drops[reason] > before })
	tr.mustNotHear(tr.dst, "a PKT that was dropped", p.Is)
	tr.mustNotHear(tr.src, "the ACK of a PKT that was dropped", p.AcknowledgedBy)
}

// mustCountNoDrop tells what is ignored from what is refused.
func (tr *trial) mustCountNoDrop() {
	tr.t.Helper()
	for _, reason := range []string{"malformed", "bad_handshake", "bad_tag", "bad_proof", "bad_payload"} {
		if count := tr.status(subject).Drops[reason]; count > 0 {
			tr.t.Errorf("%d drops count as %s", count, reason)
		}
	}
}
