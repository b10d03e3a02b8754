package survey

import (
	"cmp"
	"slices"
	"time"

	"castor/internal/base/mono"
	"castor/internal/link"
	"castor/internal/wire"
)

// settleTime is the longest that a report waits for the neighbours to answer, which shows the links that only seemed silent.
const settleTime = time.Second

// report submits this node's report once that is ready, and returns when to look again.
func (q *inquiry) report(now mono.Time) mono.Time {
	if q.reported || q.announceAt != mono.Never {
		return mono.Never
	}
	if q.hop != nil {
		return q.hop.report(now, q)
	}
	if limit := q.since.Add(settleTime); now < limit && slices.ContainsFunc(q.peers, (*peer).awaited) {
		return limit
	}
	q.reported = true
	q.reportNode(now)
	return mono.Never
}

func (q *inquiry) reportNode(now mono.Time) {
	r := q.Node.Describe(now)
	r.Version, r.Standing = r.Version[:min(len(r.Version), wire.MaxVersionSize)], r.Standing[:min(len(r.Standing), wire.MaxStandingSize)]
	most := wire.MaxLinkReports
	if q.call.Way >= wire.ReleasedWay {
		spare := wire.MaxEnclosed - sealOverhead - len(q.Self.Certificate.Bytes()) - len(r.Append(nil))
		if most = spare / wire.LinkReportSize; spare < 0 {
			q.take(nil, q.table.answer(q.call.ID).AppendFinding(nil))
			return
		}
	}
	listed := slices.DeleteFunc(slices.Clone(q.peers), func(p *peer) bool { return p.link.Gone() || !p.usable && !p.link.Usable(now) })
	slices.SortStableFunc(listed, func(a, b *peer) int { return cmp.Compare(a.link.Cost(), b.link.Cost()) })
	r.Abridged = len(listed) > most
	for _, p := range listed[:min(len(listed), most)] {
		if r.Links = q.describeLink(now, p).Append(r.Links); released(p.link) || p.declined || !p.heard && !q.relays() {
			q.name(p)
		}
	}
	q.submit(r.Append(nil))
}

// name sends the caller the certificate of a neighbour that may not report.
func (q *inquiry) name(p *peer) {
	if !p.named {
		p.named = true
		q.take(nil, append([]byte{byte(wire.FindingCertificate)}, p.link.Certificate.Bytes()...))
	}
}

func (q *inquiry) describeLink(now mono.Time, p *peer) wire.LinkReport {
	s := q.Links.Describe(now, p.link)
	return wire.LinkReport{
		Neighbor: wire.PrefixOf(s.Certificate.ID), OwnPort: s.Port, FarPort: p.link.Station().Port(),
		Released: released(p.link), Declined: p.declined, Backup: s.Backup, Medium: q.mediumOf(p.link, s.Port),
		Quality: s.Quality, Cost: wire.PathCostOf(s.CostInUse), Loss: s.Loss, Rate: float64(s.Rate),
	}
}

func (q *inquiry) mediumOf(n *link.Neighbor, port wire.Port) wire.Medium {
	switch {
	case n.OnRadio():
		return wire.MediumRadio
	case q.Node.Tunnel(port):
		return wire.MediumUDP
	}
	return wire.MediumCable
}
