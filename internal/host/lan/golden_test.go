package lan

import (
	"fmt"
	"testing"
	"time"

	"castor/internal/base/golden"
	"castor/internal/base/mono"
	"castor/internal/wire"
)

func TestAHelloIsGolden(t *testing.T) {
	server := newSite(t, "a").lan("a").nodes[0].server
	var sent string
	port := &Port{
		Link: Link{MAC: wire.MAC{2, 0, 0, 0, 0, 1}, Send: func(h Header, hello []byte) {
			sent = fmt.Sprintf("hello %x%x%04x%x\n", h.To[:], h.From[:], uint16(h.Type), hello)
		}},
		election: election{id: 0x1d1d1d1d1d1d1d1d, rivals: []*rival{{mark: mark{0x2e2e2e2e2e2e2e2e, 7}}}},
	}
	server.sendHello(mono.Time(time.Second), port, serving|connected)
	golden.Check(t, "hello.txt", sent)
}
