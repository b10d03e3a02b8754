package group

import (
	"net/netip"
	"testing"
	"time"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/session"
	"castor/internal/wire"
)

func query(key wire.GroupKeyID) []byte {
	return wire.Query{Group: radio, Key: key}.Append([]byte{byte(wire.PayloadQuery)})
}

func (r *rig) open(c session.Copy) bool {
	return r.table.Open(r.now, alice.Certificate, c.Key[:], c.Body)
}

func TestJoinsShareTwoFloodsAndThenCostNothing(t *testing.T) {
	r := newRig(t, bob)
	r.join(radio)
	r.join(video)
	r.wait(time.Minute)
	r.join(radio) // a host repeats its reports
	r.leave(video)
	r.wait(time.Minute)
	expect(r, "gaps", r.gaps(), []int{1})
	for _, a := range r.announcements {
		expect(r, "report", r.parseReports(a.payload[1:]), map[netip.Addr]bool{radio: true, video: true})
	}
	expect(r, "status", r.table.Status(), []Status{{Group: radio, Joined: true}})
	expect(r, "deadline", r.table.Next(), mono.Never)
}

func TestAJoinThatEndsAtOnceIsNotAnnounced(t *testing.T) {
	r := newRig(t, bob)
	r.join(radio)
	r.leave(radio)
	r.join(netip.MustParseAddr("224.0.0.251")) // everybody gets these
	r.wait(time.Minute)
	expect(r, "announcements", len(r.announcements), 0)
}

func TestAJoinWaitsForANeighbourAndAnAllowance(t *testing.T) {
	r := newRig(t, bob)
	r.alone = true
	r.join(radio)
	r.wait(time.Minute)
	expect(r, "announcements while alone", len(r.announcements), 0)
	r.alone, r.noAllowance = false, true
	r.table.Rejoin(r.now)
	r.wait(time.Minute)
	r.noAllowance = false
	r.wait(time.Minute)
	expect(r, "announcements", len(r.announcements), reportCount)
}

func TestAQueryIsAnsweredOnlyByAMemberThatTheSourceLacks(t *testing.T) {
	c := sourceRig(t, bob).copyFor(bob, "hello")
	header, _, _ := wire.ParseBody(c.Body)
	r := newRig(t, bob)
	r.hear(alice, query(header.Key))
	expect(r, "before the join", r.answers(true), nil)

	r.join(radio)
	r.hearIf(false, alice, query(header.Key))
	expect(r, "over budget", r.answers(true), nil)
	r.hear(alice, query(header.Key))
	expect(r, "without the key", r.answers(true), []bool{true})

	r.open(c)
	r.hear(alice, query(header.Key))
	expect(r, "with the key", r.answers(true), nil)
	r.hear(alice, query(header.Key+1))
	expect(r, "with a former key", r.answers(true), []bool{true})
}

func TestASourceSpecificJoinAnswersOnlyItsSources(t *testing.T) {
	r := newRig(t, bob)
	r.igmp(ippkt.Allow, radio, address(alice))
	r.hear(carol, query(0))
	expect(r, "to another source", r.answers(true), nil)
	r.hear(alice, query(0))
	expect(r, "to its source", r.answers(true), []bool{true})
	r.igmp(ippkt.Block, radio, address(alice))
	expect(r, "groups without the last source", r.table.Status(), nil)
}

func TestAnAnswerWaitsForASessionAndIsRepeatedForAWhile(t *testing.T) {
	r := newRig(t, bob)
	r.join(radio)
	r.noSession[alice.Certificate.ID] = true
	r.hear(alice, query(0))
	expect(r, "without a session", r.answers(true), nil)
	expect(r, "handshakes", r.connects, 1)

	clear(r.noSession)
	r.table.PeerReady(r.now, alice.Certificate.ID)
	expect(r, "with one", r.answers(false), []bool{true})
	expect(r, "after a loss", r.answers(false), []bool{true})
	r.wait(answerPatience)
	expect(r, "the last try", r.answers(false), []bool{true})
	expect(r, "after that", r.answers(false), nil)
}

func TestALeaveIsReportedWhenTheNextPacketComes(t *testing.T) {
	source, r := sourceRig(t, bob), newRig(t, bob)
	r.join(radio)
	r.open(source.copyFor(bob, "wanted"))
	r.leave(radio)
	expect(r, "before a packet", r.answers(true), nil)
	r.open(source.copyFor(bob, "unwanted"))
	r.wait(answerWithin)
	r.join(radio) // while the report is on its way
	expect(r, "after one", r.answers(true), []bool{false})
	expect(r, "after the new join", r.answers(true), []bool{true})
	expect(r, "delivered", r.delivered, []string{"wanted"})
	expect(r, "drops", r.counters.Drops[tally.NotJoined], 1)
}

func TestABodyIsDeliveredOnceAndOnlyUnderItsSourcesKey(t *testing.T) {
	source, r := sourceRig(t, bob), newRig(t, bob)
	first, second := source.copyFor(bob, "first"), source.copyFor(bob, "second")
	bare := func(c session.Copy) bool { return r.table.Open(r.now, alice.Certificate, nil, c.Body) }
	r.join(radio)
	expect(r, "opened without a key", bare(first), false)
	expect(r, "opened with one", r.open(first), true)
	expect(r, "opened as another source's", r.table.Open(r.now, carol.Certificate, nil, second.Body), false)
	r.hear(alice, append([]byte{byte(wire.PayloadGroupFlood)}, second.Body...))
	expect(r, "delivered", r.delivered, []string{"first", "second"})
	r.open(first)
	r.open(second)
	expect(r, "delivered after duplicates", r.delivered, []string{"first", "second"})

	r.wait(keyLife)
	expect(r, "the key is kept while its source may use it", bare(first), true)
	r.wait(keyMemory + sweepPeriod)
	expect(r, "and later", bare(first), false)
}
