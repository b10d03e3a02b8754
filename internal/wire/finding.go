package wire

import (
	"encoding/binary"
	"iter"

	"castor/internal/trust/identity"
)

// Finding is one thing that a survey or a trace brings back: its kind, then its content. It is never empty.
type Finding []byte

// FindingKind says how a finding's content is laid out. Relays pass on any, and the caller skips an unknown one.
type FindingKind uint8

// The kinds of finding.
const (
	// FindingReport is a nonce, and a sealed SignedReport.
	FindingReport FindingKind = 1
	// FindingCertificate is that of a neighbour which may not report.
	FindingCertificate FindingKind = 2
	// FindingPresent is the signature and the certificate of an answer to the roll call.
	FindingPresent FindingKind = 3
)

// Kind returns the finding's kind.
func (f Finding) Kind() FindingKind { return FindingKind(f[0]) }

// Content returns what follows the kind.
func (f Finding) Content() []byte { return f[1:] }

// AppendFinding encodes the answer as a finding.
func (p Present) AppendFinding(b []byte) Finding {
	return append(append(append(b, byte(FindingPresent)), p.Signature[:]...), p.Certificate...)
}

// Present reads a finding of the kind FindingPresent.
func (f Finding) Present(call RollCall) (Present, error) {
	r := reader{rest: f.Content()}
	p := Present{Call: call, Signature: r.signature()}
	p.Certificate = r.atMost(len(r.rest), identity.MaxCertificateSize)
	return p, r.err()
}

// Enclosure holds findings in place of a Present's certificate, so that a relay which knows only roll calls
// passes them on. It starts with a zero, as no certificate does.
type Enclosure []byte

// MaxEnclosed is the size of the largest finding that an enclosure holds.
const MaxEnclosed = identity.MaxCertificateSize - 3

// With adds a finding, if it fits.
func (e Enclosure) With(f Finding) (_ Enclosure, fits bool) {
	if max(len(e), 1)+2+len(f) > identity.MaxCertificateSize {
		return e, false
	}
	if len(e) == 0 {
		e = append(e, 0)
	}
	return append(binary.BigEndian.AppendUint16(e, uint16(len(f))), f...), true
}

// Enclosure returns what the message encloses, if it is no true answer.
func (p Present) Enclosure() (_ Enclosure, is bool) {
	return p.Certificate, len(p.Certificate) > 0 && p.Certificate[0] == 0
}

// Findings yields those up to the first that is malformed.
func (e Enclosure) Findings() iter.Seq[Finding] {
	return func(yield func(Finding) bool) {
		r := reader{rest: e}
		for r.uint8(); len(r.rest) > 0; {
			if f := r.take(int(r.uint16())); r.short || len(f) == 0 || !yield(f) {
				return
			}
		}
	}
}

// SignedReport is a NodeReport or a HopReport, with who made it.
type SignedReport struct {
	Signature         identity.Signature
	Certificate, Body []byte
}

// AppendSigned encodes what the signature covers.
func (s SignedReport) AppendSigned(b []byte, call RollCall) []byte {
	return append(appendCertificate(call.Append(b), s.Certificate), s.Body...)
}

// Append encodes the report, to be sealed.
func (s SignedReport) Append(b []byte) []byte {
	return append(appendCertificate(append(b, s.Signature[:]...), s.Certificate), s.Body...)
}

// ParseSignedReport reads a report that has been opened, and does not verify it.
func ParseSignedReport(b []byte) (SignedReport, error) {
	r := reader{rest: b}
	s := SignedReport{Signature: r.signature(), Certificate: r.certificate()}
	s.Body = r.rest
	return s, r.err()
}
