package survey

import (
	"crypto/cipher"
	"io"

	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/base/tally"
	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

// sealOverhead is what a finding adds to a report's body and certificate.
const sealOverhead = 1 + chacha20poly1305.NonceSizeX + len(identity.Signature{}) + 2 + chacha20poly1305.Overhead

// cipher returns that of reports, which every member has and no stranger.
func (t *Table) cipher() cipher.AEAD {
	key := seal.Derive(t.cfg.Self.Mesh.AdmissionKey[:], "reports")
	aead, _ := chacha20poly1305.NewX(key[:]) // fails only for a key of another size
	return aead
}

// submit signs and seals this node's report, and sends it on its way.
func (q *inquiry) submit(body []byte) {
	report := wire.SignedReport{Certificate: q.Self.Certificate.Bytes(), Body: body}
	report.Signature = q.Self.Key.Sign(identity.ForReport, report.AppendSigned(nil, q.call.ID))
	var nonce [chacha20poly1305.NonceSizeX]byte
	if _, err := io.ReadFull(q.Random, nonce[:]); err != nil {
		return // the caller shows the node as one that has not reported
	}
	q.take(nil, q.table.cipher().Seal(append([]byte{byte(wire.FindingReport)}, nonce[:]...), nonce[:], report.Append(nil), q.call.ID.Append(nil)))
}

// open returns a report's body and its author, who is nil unless a member has made it for this call.
func (q *inquiry) open(f wire.Finding) (author *identity.Certificate, body []byte) {
	const nonceSize = chacha20poly1305.NonceSizeX
	if content := f.Content(); len(content) >= nonceSize {
		// What does not open is empty, and so does not parse.
		opened, _ := q.table.cipher().Open(nil, content[:nonceSize], content[nonceSize:], q.call.ID.Append(nil))
		if report, err := wire.ParseSignedReport(opened); err == nil {
			author = q.table.member(report.Certificate)
			if author != nil && author.Key.Verify(identity.ForReport, report.AppendSigned(nil, q.call.ID), report.Signature) {
				return author, report.Body
			}
		}
	}
	q.Counters.Drop(tally.BadProof)
	return nil, nil
}
