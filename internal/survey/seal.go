package survey

import (
	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// sealOverhead is what a finding adds to a report's body and certificate.
const sealOverhead = 1 + seal.MeshOverhead + len(identity.Signature{}) + 2

// submit signs and seals this node's report, and sends it on its way.
func (q *inquiry) submit(body []byte) {
	report := wire.SignedReport{Certificate: q.Self.Certificate.Bytes(), Body: body}
	report.Signature = q.Self.Key.Sign(identity.ForReport, report.AppendSigned(nil, q.call.ID))
	// Without random bytes, the caller shows the node as one that has not reported.
	if finding, err := q.table.cipher.Seal([]byte{byte(wire.FindingReport)}, report.Append(nil), q.call.ID.Append(nil)); err == nil {
		q.take(nil, finding)
	}
}

// open returns a report's body and its author, who is nil unless a member has made it for this call.
func (q *inquiry) open(f wire.Finding) (author *identity.Certificate, body []byte) {
	// What does not open is empty, and so does not parse.
	opened, _ := q.table.cipher.Open(f.Content(), q.call.ID.Append(nil))
	if report, err := wire.ParseSignedReport(opened); err == nil {
		author = q.table.member(report.Certificate)
		if author != nil && author.Key.Verify(identity.ForReport, report.AppendSigned(nil, q.call.ID), report.Signature) {
			return author, report.Body
		}
	}
	q.Counters.Drop(tally.BadProof)
	return nil, nil
}
