package group

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"castor/internal/base/ippkt"
	"castor/internal/base/mono"
	"castor/internal/base/tally"
	"castor/internal/link"
	"castor/internal/ratelimit"
	"castor/internal/session"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

var (
	radio, video = netip.MustParseAddr("239.1.1.1"), netip.MustParseAddr("239.2.2.2")

	alice, bob, carol, dave = enroll("alice"), enroll("bob"), enroll("carol"), enroll("dave")
)

func enroll(name string) identity.Credentials {
	c, err := identity.NewAuthority(identity.Seed{}, [32]byte{}).Enroll(identity.NewKey(identity.Seed{name[0]}), identity.Claims{Name: name})
	if err != nil {
		panic(err)
	}
	return c
}

func address(c identity.Credentials) netip.Addr { return c.Certificate.IPv4.Addr() }

// rig is one table and its clock. It stands in for all that the table calls, and keeps what it is given.
type rig struct {
	*testing.T
	table     *Table
	self      identity.Credentials
	now       mono.Time
	blocklist identity.Blocklist
	counters  tally.Counters

	// These set how the fakes answer.
	noSession                    map[identity.ID]bool
	alone, noFloods, noAllowance bool
	broadcastCost                float64
	turnAt                       mono.Time

	connects      int
	copies        map[identity.ID][]session.Copy
	reports       []sealedReport
	announcements []announcement
	floods        [][]byte
	delivered     []string
}

type sealedReport struct {
	content []byte
	settled session.Settled
}

type announcement struct {
	at       mono.Time
	payload  []byte
	thorough bool
}

const floodFrom = 3

func newRig(t *testing.T, self identity.Credentials) *rig {
	r := &rig{
		T: t, self: self, now: mono.Time(time.Hour), broadcastCost: 1,
		noSession: map[identity.ID]bool{}, copies: map[identity.ID][]session.Copy{},
	}
	random := rand.NewChaCha8(self.Certificate.Key)
	r.table = NewTable(Config{
		Self: identity.NewKeyring(self), Policy: Policy{FloodFrom: floodFrom}, Sessions: r, Announcer: r, Flooder: r, Limiter: r, Links: r, Host: r,
		Blocklist: &r.blocklist, Random: random, Rand: rand.New(random), Counters: &r.counters,
	})
	return r
}

func (r *rig) Ready(_ mono.Time, id identity.ID) bool { return !r.noSession[id] }

func (r *rig) Connect(mono.Time, *identity.Certificate) { r.connects++ }

func (r *rig) SendCopy(_ mono.Time, to identity.ID, c session.Copy) {
	r.copies[to] = append(r.copies[to], c)
}

func (r *rig) SendReport(_ mono.Time, _ identity.ID, content []byte, settled session.Settled) {
	r.reports = append(r.reports, sealedReport{content, settled})
}

func (r *rig) Announce(now mono.Time, payload []byte, thorough bool) bool {
	if !r.noAllowance {
		r.announcements = append(r.announcements, announcement{now, payload, thorough})
	}
	return !r.noAllowance
}

func (r *rig) AnnounceBulk(_ mono.Time, payload []byte, _ bool) bool {
	if !r.noFloods {
		r.floods = append(r.floods, payload)
	}
	return !r.noFloods
}

func (r *rig) AdmitBroadcastPacket(mono.Time, int) (time.Duration, ratelimit.Refusal) {
	return 0, ratelimit.Admitted
}

func (r *rig) TurnAt(ratelimit.Turn) mono.Time { return r.turnAt }

// All returns a neighbour that is only ever counted.
func (r *rig) All() []*link.Neighbor {
	if r.alone {
		return nil
	}
	return make([]*link.Neighbor, 1)
}

func (r *rig) BroadcastCost() float64 { return r.broadcastCost }

const ipv4HeaderSize = 20

func (r *rig) DeliverMulticast(_ *identity.Certificate, _ netip.Addr, packet []byte) {
	r.delivered = append(r.delivered, string(packet[ipv4HeaderSize:]))
}

// affordable implements session.Limits.
type affordable bool

func (affordable) Stale() bool { return false }

func (a affordable) AffordHandshake(mono.Time) bool { return bool(a) }

func expect[T any](r *rig, what string, got, want T) {
	r.Helper()
	if !cmp.Equal(got, want, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Addr{})) {
		r.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// wait runs the table at each deadline that it names.
func (r *rig) wait(d time.Duration) {
	end := r.now.Add(d)
	for r.table.Next() <= end {
		r.now = max(r.now, r.table.Next())
		r.table.Advance(r.now)
	}
	r.now = end
}

func ipPacket(from, to netip.Addr, text string) []byte {
	return slices.Concat([]byte{0x45, 0, 0, byte(ipv4HeaderSize + len(text)), 0, 0, 0, 0, 1, 17, 0, 0}, from.AsSlice(), to.AsSlice(), []byte(text))
}

func (r *rig) send(to netip.Addr, text string) {
	r.table.HandlePacket(r.now, ipPacket(address(r.self), to, text))
}

func (r *rig) igmp(change ippkt.Change, group netip.Addr, sources ...netip.Addr) {
	r.table.HandlePacket(r.now, ippkt.AppendReport(nil, address(r.self), ippkt.Record{Change: change, Group: group, Sources: sources}))
}

func (r *rig) join(group netip.Addr) { r.igmp(ippkt.ToExclude, group) }

func (r *rig) leave(group netip.Addr) { r.igmp(ippkt.ToInclude, group) }

func (r *rig) hear(from identity.Credentials, payload []byte) { r.hearIf(true, from, payload) }

func (r *rig) hearIf(budget affordable, from identity.Credentials, payload []byte) {
	r.table.Hear(r.now, session.Arrival{SourceID: from.Certificate.ID, Certificate: from.Certificate, Payload: payload, Limits: budget})
}

// tell gives the table a member's sealed report on radio.
func (r *rig) tell(from identity.Credentials, joined bool, age time.Duration) {
	r.table.HandleReport(r.now, from.Certificate, wire.Report{Group: radio, Joined: joined, Age: age}.Append(nil))
}

// sourceRig returns alice sending to radio. Its members have acknowledged a copy, and nothing else is left over.
func sourceRig(t *testing.T, members ...identity.Credentials) *rig {
	r := newRig(t, alice)
	r.send(radio, "before anyone joined")
	r.wait(holdTime)
	for _, m := range members {
		r.tell(m, true, 0)
	}
	r.send(radio, "first")
	for _, m := range members {
		r.settle(m, true)
	}
	r.wait(holdTime)
	r.floods, r.announcements = nil, nil
	return r
}

// settle ends the copies that are on their way to a member, and returns them.
func (r *rig) settle(to identity.Credentials, acknowledged bool) []session.Copy {
	copies := r.copies[to.Certificate.ID]
	delete(r.copies, to.Certificate.ID)
	for _, c := range copies {
		c.Settled(r.now, session.Outcome{Acknowledged: acknowledged})
	}
	return copies
}

// copyFor sends a packet, and returns the one copy that the member acknowledges.
func (r *rig) copyFor(to identity.Credentials, text string) session.Copy {
	r.Helper()
	r.send(radio, text)
	copies := r.settle(to, true)
	if len(copies) != 1 {
		r.Fatalf("%s got %d copies", to.Certificate.Name, len(copies))
	}
	return copies[0]
}

// received acknowledges a member's copies, and returns what its programs would read in them.
func (r *rig) received(to identity.Credentials) []string {
	r.Helper()
	member, copies := newRig(r.T, to), r.settle(to, true)
	member.join(radio)
	for _, c := range copies {
		member.table.Open(r.now, r.self.Certificate, c.Key[:], c.Body)
	}
	expect(r, "copies for each packet delivered", len(copies), len(member.delivered))
	return member.delivered
}

func (r *rig) members() (names []string) {
	for _, s := range r.table.Status() {
		names = append(names, s.Members...)
	}
	return names
}

// gaps returns the seconds between the announcements.
func (r *rig) gaps() (gaps []int) {
	for i := 1; i < len(r.announcements); i++ {
		gaps = append(gaps, int(r.announcements[i].at.Sub(r.announcements[i-1].at).Round(time.Second).Seconds()))
	}
	return gaps
}

func (r *rig) parseReports(content []byte) map[netip.Addr]bool {
	r.Helper()
	reports, err := wire.ParseReports(content)
	if err != nil {
		r.Fatal(err)
	}
	joined := map[netip.Addr]bool{}
	for _, report := range reports {
		joined[report.Group] = report.Joined
	}
	return joined
}

// answers waits for the sealed reports that are due, settles them, and returns whether each says that radio is joined.
func (r *rig) answers(acknowledged bool) (joined []bool) {
	r.wait(answerWithin)
	reports := r.reports
	r.reports = nil
	for _, report := range reports {
		joined = append(joined, r.parseReports(report.content)[radio])
		report.settled(r.now, session.Outcome{Acknowledged: acknowledged})
	}
	return joined
}

func (r *rig) Serves(*identity.Certificate, netip.Addr) bool { return false }
