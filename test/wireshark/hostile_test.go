//go:build tshark

package wireshark_test

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"castor/internal/wire"
)

// specimens returns a well-formed frame for each sequence of layouts that a mesh sends, and a hello.
func specimens(t *testing.T) [][]byte {
	t.Helper()
	c, seen, picked := captureOf(meshFrames(t)...), map[string]bool{}, [][]byte{lanHello(t)}
	for i, p := range c.dissect(t) {
		if shape := p.get("castor.kind") + " " + p.get("castor.message") + " " + p.get("castor.payload"); !seen[shape] {
			seen[shape], picked = true, append(picked, c.frames[i])
		}
	}
	return picked
}

func TestAFrameThatIsCutGetsOneNoteThatSaysWhy(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(1, 1))
	var snapped, shortened capture
	for _, frame := range specimens(t) {
		for range 40 {
			size := wire.EthernetSize + 1 + random.IntN(len(frame)-wire.EthernetSize-1)
			snapped.add(frame, size)
			shortened.add(frame[:size], size)
		}
	}
	for note, c := range map[string]*capture{"truncated": &snapped, "malformed": &shortened} {
		for i, p := range c.dissect(t) {
			if len(p["castor."+note]) != 1 || len(p["_ws.expert.message"]) != 1 {
				t.Fatalf("%x should be %s, and has the notes %q", c.frames[i], note, p["_ws.expert.message"])
			}
		}
	}
}

func TestNoMutationCausesALuaError(t *testing.T) {
	t.Parallel()
	var c capture
	seeds := specimens(t)
	for _, v := range wireVectors(t, "message") {
		seeds = append(seeds, inFrame(v.bytes))
		for size := range len(v.bytes) - wire.MessageHeaderSize {
			frame := inFrame(message(wire.MessageType(v.bytes[0]), v.bytes[wire.MessageHeaderSize:][:size]))
			c.add(frame, len(frame))
		}
	}
	random := rand.New(rand.NewPCG(2, 2))
	mutate := func(seed []byte) []byte {
		mutant := bytes.Clone(seed)
		for range 1 + random.IntN(8) {
			// Small values are types and lengths.
			mutant[random.IntN(len(mutant))] = []byte{0, 255, byte(random.IntN(40)), byte(random.Uint32())}[random.IntN(4)]
		}
		return mutant
	}
	for _, seed := range seeds {
		for range 100 {
			frame := slices.Concat(seed[:wire.EthernetSize], mutate(seed[wire.EthernetSize:]))
			c.add(frame, min(len(frame), wire.EthernetSize+1+random.IntN(4*len(frame))))
		}
	}
	for _, v := range vectorsOf(t, "host/udplink/testdata/datagrams.txt", "") {
		for size := range v.bytes {
			frame := inUDP(dialPort, listenPort, mutate(v.bytes)[:size+1])
			c.add(frame, len(frame))
		}
	}
	malformed := 0
	for _, p := range c.dissect(t, "-d", "udp.port=="+strconv.Itoa(listenPort)+",castor_udp") {
		if p.has("castor.malformed") {
			malformed++
		}
	}
	if malformed < len(c.frames)/10 {
		t.Errorf("only %d of %d mutants are malformed", malformed, len(c.frames))
	}
}

func TestCraftedFramesAreReportedAndGoNoDeeper(t *testing.T) {
	t.Parallel()
	inFragment := func(m []byte) []byte { return wire.Fragment{Total: uint16(len(m)), Data: m}.Append(nil) }
	inBundle := func(m []byte) []byte { return wire.NewBundle(nil, make([]byte, wire.BodyHeaderSize)).Add(m) }
	signedBy := func(fields string) []byte { return inFrame(announcement(certificateOf(fields), nil)) }
	laterVersion := inFrame()
	laterVersion[wire.EthernetSize]++
	const flood = "Data Signed PKT flood to everyone "
	checkVectors(t, []vector{
		{"version", laterVersion},
		{"padded", append(inFrame(wire.AppendPoll(nil)), 0, 0)},
		{"after an unknown type", inFrame(message(200, []byte("hi")), wire.AppendPoll(nil))},
		{"after a short message", inFrame(message(wire.TypeNeed, []byte("hi")), wire.AppendPoll(nil))},
		{"nested fragments", inFrame(inFragment(inFragment(wire.AppendPoll(nil))))},
		{"nested bundles", inFrame(inBundle(inBundle(wire.AppendPoll(nil))))},
		{"empty fragment", inFrame(inFragment(nil))},
		{"name", signedBy("\x01\x06%s\x1b[\x00\xff")},
		{"subnet", signedBy("\x01\x01a\x03\x03abc")},
		{"last day", signedBy("\x01\x01a\x04\x04\xff\xff\xff\xff")},
	}, slices.Clone, map[string]shown{
		"version":               {"unknown version 2", ".kind="},
		"padded":                {"Data Poll", ".padding=0000"},
		"after an unknown type": {"Data unknown message type 200; Poll", ".unread=6869"},
		"after a short message": {"Data Need [malformed]; Poll", ".tag=00*16"},
		"nested fragments":      {"Data Fragment 0 of message 0 completes unknown inner message type 6", ".message=6,6"},
		"nested bundles":        {"Data Bundle of unknown inner message type 12", ".message=12,12"},
		"empty fragment":        {"Data Fragment 0 of message 0 [malformed]", ""},
		"name":                  {flood + "by ?s????", ""},
		"subnet":                {flood + "by a [malformed]", ""},
		"last day":              {flood + "by a", ".certificate.last_day=4294967295"},
	})
}
