//go:build netns && compat

package netns

import (
	"bytes"
	"errors"
	"testing"

	"castor/test/compat/member"
)

// These stay clear of the numbers and bits that the next versions will take.
const (
	unknownKind     = 200
	unknownFlag     = 0x80
	unknownFeatures = 0xC000
)

var (
	novelBytes    = []byte("of a later version")
	novelGreeting = member.Greeting{Features: unknownFeatures, Extra: novelBytes}
	// opaque is a payload for a PKT that the daemon only relays.
	opaque = member.Plain(member.PayloadPacket, make([]byte, 40))
)

func TestCompatNoveltyInALinkHelloIsIgnored(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		newer := tr.connect("other", nil, novelGreeting)
		tr.mustRelay(newer, tr.through(newer.Identity).Signed(0, opaque))
		tr.mustCountNoDrop()
	})
}

func TestCompatNoveltyOfMessageTypeIsSkipped(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		unknown := member.NewMessage(unknownKind, novelBytes)
		unicast, flood := tr.through(tr.src.Identity).Signed(0, opaque), tr.src.Announcements().Signed(0, member.Plain(member.PayloadLookup))
		tr.src.Send(unknown, unicast.Message)
		tr.mustHear(tr.dst, "the later message of a unicast", unicast.Is)
		tr.src.Broadcast(unknown, flood.Message)
		tr.mustHear(tr.dst, "the later message of a broadcast", flood.Is)
		tr.mustNotHear(tr.dst, "the unknown message", func(m member.Message) bool { return bytes.Contains(m, novelBytes) })
		tr.mustCountNoDrop()
	})
}

func TestCompatNoveltyOfFrameIsDropped(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		p := tr.through(tr.src.Identity).Signed(0, opaque)
		tr.mustDrop("malformed", p, func(m ...member.Message) { tr.src.SendAs(member.Version, unknownKind, m...) })
		tr.mustDrop("other_version", p, func(m ...member.Message) { tr.src.SendAs(unknownKind, member.KindData, m...) })
		// The link lasts, and only the frames were at fault.
		tr.mustRelay(tr.src, p)
	})
}

func TestCompatNoveltyInACertificateBelow0x80IsSkipped(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		newer := tr.connect("other", member.Field(0x7f, "optional"), member.Greeting{})
		tr.mustRelay(newer, tr.through(newer.Identity).Signed(0, opaque))
		_, err := newer.Call(newer.FlowTo(tr.credentials(subject).Key.Public()), member.Greeting{}, answerTime)
		must(tr.t, err)
		tr.mustCountNoDrop()
	})
}

func TestCompatNoveltyInACertificateFrom0x80IsRefused(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		for _, field := range []byte{0x80, unknownKind} {
			far := member.NewIdentity(labAuthority(), "far", member.Field(field, "critical"))
			tr.mustDrop("bad_proof", tr.through(far).Signed(0, opaque), tr.src.Send)
			// A PKT of type 1 has no certificate, so a relay cannot tell.
			tr.mustRelay(tr.src, tr.through(far).InTree(opaque))
		}
		newer := tr.newMember("other", member.Field(unknownKind, "critical"))
		eventually(tr.t, answerTime, "the member is a stranger", func() bool {
			if err := newer.Connect(member.Greeting{}, quietTime); !errors.Is(err, member.ErrUnfinished) {
				tr.t.Fatalf("want an unfinished handshake, got %v", err)
			}
			return tr.hasStranger(subject, "bad_certificate")
		})
	})
}
