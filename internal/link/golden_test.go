package link

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"castor/internal/base/golden"
)

// Package wire pins the layouts. This pins what fills them: the key schedule, tags and signatures.
func TestALinkOfVersion1(t *testing.T) {
	_, a, b := pair(t)
	var transcript strings.Builder
	for _, m := range []*member{a, b} {
		for _, frame := range m.sent {
			fmt.Fprintf(&transcript, "%s kind %d %x\n", m.credentials.Certificate.Name, kindOf(frame), frame)
		}
	}
	a.policy.Beacon = time.Second // the interval is signed too
	fmt.Fprintf(&transcript, "data %x\ntagged %x\n", a.unicast(b, message(9, 1))[0], a.broadcast(message(9, 2)))
	a.crowd()
	fmt.Fprintf(&transcript, "signed %x\n", a.broadcast(message(9, 3)))
	golden.Check(t, "link.txt", transcript.String())
}
