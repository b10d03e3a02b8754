package wire

import (
	"encoding/binary"
	"math"
	"time"

	"castor/internal/trust/identity"
)

// Bounds and sizes of a NodeReport's parts.
const (
	MaxVersionSize  = 40
	MaxStandingSize = 48
	MaxLinkReports  = 128
	LinkReportSize  = 16
)

// IDPrefix is the start of a node's ID, by which a report names a neighbour.
type IDPrefix [8]byte

// PrefixOf returns the start of an ID.
func PrefixOf(id identity.ID) IDPrefix { return IDPrefix(id[:]) }

// Medium is what a link is made of.
type Medium uint8

// The media. A later one counts as a cable.
const (
	MediumCable Medium = iota
	MediumRadio
	MediumUDP
)

func (m Medium) String() string {
	switch m {
	case MediumRadio:
		return "radio"
	case MediumUDP:
		return "udp"
	default:
		return "cable"
	}
}

// Quality is a link's cost and loss, in a word.
type Quality uint8

// The qualities, from the best. A later one counts as poor.
const (
	Good Quality = iota
	Fair
	Poor
)

func (q Quality) String() string { return [...]string{"good", "fair", "poor"}[min(q, Poor)] }

// LinkReport is what one end says of a link.
type LinkReport struct {
	Neighbor         IDPrefix
	OwnPort, FarPort Port
	// Released is set if the neighbour lacks FeatureSurveys, and Declined if it has declined the call.
	Released, Declined, Backup bool
	Medium                     Medium
	Quality                    Quality
	Cost                       PathCost
	// Loss is a share from 0 to 1. On the wire it has steps of a half per cent.
	Loss float64
	// Rate is in Mbit/s, or zero if unknown. On the wire it has steps of 0.1.
	Rate float64
}

const lossSteps, rateSteps = 200, 10

// Append encodes the link.
func (l LinkReport) Append(b []byte) []byte {
	b = append(append(b, l.Neighbor[:]...), byte(l.OwnPort), byte(l.FarPort), packFlags(l.Released, l.Declined, l.Backup))
	b = append(b, byte(l.Medium)<<4|byte(l.Quality), byte(l.Cost), byte(math.Round(l.Loss*lossSteps)))
	return binary.BigEndian.AppendUint16(b, uint16(min(math.Ceil(l.Rate*rateSteps), math.MaxUint16)))
}

func (r *reader) linkReport() LinkReport {
	l := LinkReport{Neighbor: IDPrefix(r.take(len(IDPrefix{}))), OwnPort: Port(r.uint8()), FarPort: Port(r.uint8())}
	unpackFlags(r.uint8(), &l.Released, &l.Declined, &l.Backup)
	grade := r.uint8()
	l.Medium, l.Quality, l.Cost = Medium(grade>>4), min(Quality(grade&0xf), Poor), PathCost(r.uint8())
	l.Loss, l.Rate = min(float64(r.uint8())/lossSteps, 1), float64(r.uint16())/rateSteps
	return l
}

// LinkReports is encoded links, end to end.
type LinkReports []byte

// Len returns their number.
func (l LinkReports) Len() int { return len(l) / LinkReportSize }

// At returns one of them.
func (l LinkReports) At(i int) LinkReport { return (&reader{rest: l[i*LinkReportSize:]}).linkReport() }

// NodeReport is what a node says of itself in a survey.
type NodeReport struct {
	Leaf, ServesHosts bool
	// Abridged is set if the node has more links than it lists.
	Abridged bool
	// Uptime is in whole seconds on the wire.
	Uptime  time.Duration
	Serving Serving
	Hosts   uint16
	// Standing means nothing to a survey. It is for those who manage the mesh.
	Version, Standing []byte
	Links             LinkReports
}

// Append encodes the report.
func (n *NodeReport) Append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(append(b, packFlags(n.Leaf, n.ServesHosts, n.Abridged)), uint32(n.Uptime/time.Second))
	b = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, uint16(n.Serving)), n.Hosts)
	b = append(append(b, uint8(len(n.Version))), n.Version...)
	b = append(append(b, uint8(len(n.Standing))), n.Standing...)
	return append(append(b, uint8(n.Links.Len())), n.Links...)
}

// ParseNodeReport reads a survey's report. Later bytes are ignored.
func ParseNodeReport(body []byte) (n NodeReport, err error) {
	r := reader{rest: body}
	unpackFlags(r.uint8(), &n.Leaf, &n.ServesHosts, &n.Abridged)
	n.Uptime, n.Serving, n.Hosts = time.Duration(r.uint32())*time.Second, Serving(r.uint16()), r.uint16()
	n.Version = r.atMost(int(r.uint8()), MaxVersionSize)
	n.Standing = r.atMost(int(r.uint8()), MaxStandingSize)
	n.Links = r.atMost(int(r.uint8())*LinkReportSize, MaxLinkReports*LinkReportSize)
	return n, r.err()
}

// LongestAge stands for any age in a HopReport that is as long or longer, and for never.
const LongestAge = math.MaxUint16 * time.Millisecond

// HopReport is what a node says of a flow in a trace.
type HopReport struct {
	// These say how long before the call the node last had a PKT of the flow, one by unicast, and an ACK.
	SincePKT, SinceUnicast, SinceACK time.Duration
	// Next is the certificate of the flow's next hop. It is empty if there is none, and all that follows is then zero.
	Next []byte
	Link LinkReport
	// Silent is set if the next hop has not acknowledged the call.
	Silent bool
	// Delay is the mean round trip of the link, in whole microseconds on the wire. It is zero if unknown.
	Delay time.Duration
}

// Append encodes the report.
func (h *HopReport) Append(b []byte) []byte {
	for _, age := range [...]time.Duration{h.SincePKT, h.SinceUnicast, h.SinceACK} {
		b = binary.BigEndian.AppendUint16(b, uint16(min(age, LongestAge).Milliseconds()))
	}
	b = append(h.Link.Append(appendCertificate(b, h.Next)), packFlags(h.Silent))
	return binary.BigEndian.AppendUint32(b, uint32(h.Delay.Microseconds()))
}

// ParseHopReport reads a trace's report. Later bytes are ignored.
func ParseHopReport(body []byte) (h HopReport, err error) {
	r := reader{rest: body}
	for _, age := range [...]*time.Duration{&h.SincePKT, &h.SinceUnicast, &h.SinceACK} {
		*age = time.Duration(r.uint16()) * time.Millisecond
	}
	h.Next, h.Link = r.certificate(), r.linkReport()
	unpackFlags(r.uint8(), &h.Silent)
	h.Delay = time.Duration(r.uint32()) * time.Microsecond
	return h, r.err()
}
