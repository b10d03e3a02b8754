//go:build netns && compat

package netns

import (
	"errors"
	"slices"
	"testing"

	"castor/test/compat/member"
)

const nameTarget = 2

func TestCompatNoveltyInASessionInitIsIgnored(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		flow, session := tr.call(novelGreeting)
		tr.mustAcknowledge(flow.InTree(session.Seal(member.PayloadProbe, 1, nil)))
		tr.mustCountNoDrop()
	})
}

func TestCompatNoveltyInASessionResponseIsIgnored(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		tr.mustAnswerLookup(novelGreeting, member.Field(nameTarget, subject))
	})
}

// mustAnswerLookup fails unless a lookup makes the daemon start a session that works.
func (tr *trial) mustAnswerLookup(greeting member.Greeting, targets ...[]byte) {
	tr.t.Helper()
	tr.mustFloodOn(tr.src.Announcements().Signed(0, member.Plain(member.PayloadLookup, targets...)))
	flow := tr.toDaemon()
	session, err := tr.src.Answer(flow, greeting, answerTime)
	must(tr.t, err)
	tr.mustAcknowledge(flow.InTree(session.Seal(member.PayloadProbe, 1, nil)))
	tr.mustCountNoDrop()
}

// mustOnlyFloodOn fails unless an announcement is passed on, and starts no session.
func (tr *trial) mustOnlyFloodOn(payload member.Payload) {
	tr.t.Helper()
	tr.mustFloodOn(tr.src.Announcements().Signed(0, payload))
	if _, err := tr.src.Answer(tr.toDaemon(), member.Greeting{}, quietTime); !errors.Is(err, member.ErrSilent) {
		tr.t.Fatalf("want no answer to the announcement, got one (error: %v)", err)
	}
}

func TestCompatNoveltyOfAnnouncementIsFloodedOnAndIgnored(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		own := member.Field(nameTarget, subject)
		tr.mustOnlyFloodOn(member.Plain(unknownKind, own))
		tr.mustAnswerLookup(member.Greeting{}, own)
	})
}

func TestCompatNoveltyOfLookupTargetIsSkipped(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		unknown := member.Field(unknownKind, subject)
		tr.mustOnlyFloodOn(member.Plain(member.PayloadLookup, unknown))
		tr.mustAnswerLookup(member.Greeting{}, unknown, member.Field(nameTarget, subject))
	})
}

func TestCompatNoveltyOfPayloadIsRelayedUnchanged(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		flow := tr.through(tr.src.Identity)
		for _, payload := range []member.Payload{member.Plain(unknownKind, novelBytes), member.Plain(unknownKind)} {
			tr.mustRelay(tr.src, flow.Signed(0, payload))
			tr.mustRelay(tr.src, flow.InTree(payload))
		}
		tr.mustCountNoDrop()
	})
}

func TestCompatNoveltyOfPayloadIsAcknowledgedAndDiscarded(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		flow, session := tr.call(member.Greeting{})
		const noNextHeader = 59
		from, to := tr.src.Certificate.IPv6, tr.Node(subject).IPv6
		packet := slices.Concat([]byte{6 << 4, 0, 0, 0, 0, 0, noNextHeader, 1}, from.AsSlice(), to.AsSlice())
		for _, step := range []struct {
			what      string
			pkt       member.PKT
			delivered uint64
		}{
			{"an unknown kind in a tree", flow.InTree(session.Seal(unknownKind, 1, packet)), 0},
			{"an unknown kind, signed", flow.Signed(0, session.Seal(unknownKind, 2, packet)), 0},
			{"a packet whose number an unknown kind has had", flow.InTree(session.Seal(member.PayloadPacket, 1, packet)), 0},
			{"a packet with a new number", flow.InTree(session.Seal(member.PayloadPacket, 3, packet)), 1},
		} {
			tr.mustAcknowledge(step.pkt)
			if got := tr.status(subject).Counters.PKTsDelivered; got != step.delivered {
				tr.t.Fatalf("after %s, the host has got %d packets: want %d", step.what, got, step.delivered)
			}
		}
		tr.mustCountNoDrop()
		// Only what has a packet's envelope and seal earns an ACK.
		tr.mustDrop("no_session", flow.InTree(member.Plain(unknownKind, novelBytes)), tr.src.Send)
	})
}

func TestCompatNoveltyOfFlagIsKept(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		tr.mustRelay(tr.src, tr.through(tr.src.Identity).Signed(unknownFlag, opaque))
		tr.mustFloodOn(tr.src.Announcements().Signed(unknownFlag, member.Plain(member.PayloadLookup)))
		flow, session := tr.call(member.Greeting{})
		tr.mustAcknowledge(flow.Signed(unknownFlag, session.Seal(member.PayloadProbe, 1, nil)))
		tr.mustCountNoDrop()
	})
}

func TestCompatNoveltyOfSignedNumbersThatJumpIsAccepted(t *testing.T) {
	forEachDaemon(t, func(tr *trial) {
		const first, last, window = member.FirstSigned + 1<<46, 1<<48 - 1, 1984
		relayed, announced, direct := tr.through(tr.src.Identity), tr.src.Announcements(), tr.toDaemon()
		direct.NextSigned = first - 1
		session, err := tr.src.Call(direct, member.Greeting{}, answerTime)
		must(tr.t, err)
		var packets uint32
		numbered := func(seq uint64) (toDst, toAll, toDaemon member.PKT) {
			relayed.NextSigned, announced.NextSigned, direct.NextSigned = seq, seq, seq
			packets++
			return relayed.Signed(0, opaque), announced.Signed(0, member.Plain(member.PayloadLookup)),
				direct.Signed(0, session.Seal(member.PayloadProbe, packets, nil))
		}
		for _, seq := range []uint64{first, first + 1<<12, first + 1<<32, first + 1<<45, last} {
			toDst, toAll, toDaemon := numbered(seq)
			tr.mustRelay(tr.src, toDst)
			tr.mustFloodOn(toAll)
			tr.mustAcknowledge(toDaemon)
		}
		tr.mustCountNoDrop()

		// The window counts numbers, not PKTs, so a jump leaves behind any PKT that it overtakes.
		toDst, toAll, toDaemon := numbered(last - window - 1)
		for _, overtaken := range []member.PKT{toDst, toAll, toDaemon} {
			tr.mustDrop("replayed", overtaken, tr.src.Send)
		}
		_, _, toDaemon = numbered(last - window)
		tr.mustAcknowledge(toDaemon)
	})
}
