package wire

import "testing"

func TestTheDigestOfAnOffer(t *testing.T) {
	if got := DigestOffer([]byte("hi"), 1); got != OfferDigest(unhex("d160a68a46d5b69d")) {
		t.Errorf("got %x", got)
	}
}
