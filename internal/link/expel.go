package link

import "castor/internal/trust/identity"

// Expel ends the links of neighbours that are on the blocklist.
func (t *Table) Expel() {
	t.removeIf(func(n *Neighbor) bool { return t.blocklist.Check(n.Certificate) != nil })
}

// Readmit ends the links that only a former admission key vouches for, dormant ones too. Whoever has the new key shakes hands again.
func (t *Table) Readmit(granted map[identity.ClaimsDigest]bool) {
	t.dropDormant(func(*dormant) bool { return true })
	t.removeIf(func(n *Neighbor) bool { return !granted[n.Certificate.Digest()] })
}

// barred reports whether the blocklist ends a handshake, and the refusal if so.
func (t *Table) barred(h *handshake) (Refusal, bool) {
	if t.blocklist.Revoked(h.certificate.Key) {
		return Revoked, true
	}
	return Expired, t.blocklist.Check(h.certificate) != nil
}
