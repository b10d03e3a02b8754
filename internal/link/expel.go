package link

// Expel ends the links of neighbours that are on the blocklist.
func (t *Table) Expel() {
	t.removeIf(func(n *Neighbor) bool { return t.blocklist.Check(n.Certificate) != nil })
}

// barred reports whether the blocklist ends a handshake, and the refusal if so.
func (t *Table) barred(h *handshake) (Refusal, bool) {
	if t.blocklist.Revoked(h.certificate.Key) {
		return Revoked, true
	}
	return Expired, t.blocklist.Check(h.certificate) != nil
}
