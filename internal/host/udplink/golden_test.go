package udplink

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"castor/internal/base/golden"
	"castor/internal/node/nodetest"
)

func TestDatagramsAreGolden(t *testing.T) {
	keyring := nodetest.New(t, "a").Host("a").Node.Keyring()
	h := newHandshaker(keyring, false, rand.NewChaCha8([32]byte{}))
	dialer, err := h.initiate(0x010203, 1)
	if err != nil {
		t.Fatal(err)
	}
	_, response := h.respond(dialer.datagram, 0x040506)
	ping := h.finish(dialer, response).seal(make([]byte, 0, Overhead), contentPing, nil)
	golden.Check(t, "datagrams.txt", fmt.Sprintf("initiation %x\nresponse %x\nsealed %x\n", dialer.datagram, response, ping))
}
