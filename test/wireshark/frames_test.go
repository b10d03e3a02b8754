//go:build tshark

package wireshark_test

import (
	"encoding/binary"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"castor/internal/wire"
)

const listenPort, dialPort = 47770, 50000

// vector is a line of a golden file: a name, and bytes in hexadecimal.
type vector struct {
	name  string
	bytes []byte
}

// vectorsOf returns those whose names have a prefix, without it.
func vectorsOf(t *testing.T, path, prefix string) (vectors []vector) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(checkout, "internal", path))
	must(t, err)
	for line := range strings.Lines(string(text)) {
		if line, found := strings.CutPrefix(strings.TrimSpace(line), prefix); found {
			space := strings.LastIndexByte(line, ' ')
			decoded, err := hex.DecodeString(line[space+1:])
			must(t, err)
			vectors = append(vectors, vector{line[:space], decoded})
		}
	}
	if len(vectors) == 0 {
		t.Fatalf("%s has no vector that starts with %q", path, prefix)
	}
	return vectors
}

func wireVectors(t *testing.T, group string) []vector {
	t.Helper()
	return vectorsOf(t, "wire/testdata/vectors.txt", group+" ")
}

func linkVectors(t *testing.T) []vector {
	t.Helper()
	return vectorsOf(t, "link/testdata/link.txt", "")
}

func lanHello(t *testing.T) []byte {
	t.Helper()
	return vectorsOf(t, "host/lan/testdata/hello.txt", "")[0].bytes
}

// tunnel returns the frames of an initiation, its response and a sealed datagram.
func tunnel(t *testing.T) [][]byte {
	t.Helper()
	v := vectorsOf(t, "host/udplink/testdata/datagrams.txt", "")
	return [][]byte{inUDP(dialPort, listenPort, v[0].bytes), inUDP(listenPort, dialPort, v[1].bytes), inUDP(dialPort, listenPort, v[2].bytes)}
}

func inUDP(from, to uint16, datagram []byte) []byte {
	const ethernetAndIPv4 = "\x02\x00\x00\x00\x00\x01\x02\x00\x00\x00\x00\x02\x08\x00" + "\x45\x00"
	const afterLength = "\x00\x00\x00\x00\x40\x11\x00\x00" + "\x7f\x00\x00\x01\x7f\x00\x00\x01"
	frame := append(binary.BigEndian.AppendUint16([]byte(ethernetAndIPv4), uint16(28+len(datagram))), afterLength...)
	for _, word := range []uint16{from, to, uint16(8 + len(datagram)), 0} {
		frame = binary.BigEndian.AppendUint16(frame, word)
	}
	return append(frame, datagram...)
}

func inFrame(messages ...[]byte) []byte {
	all := slices.Concat(messages...)
	header := wire.AppendUnicastHeader(nil, wire.MAC{2, 5: 1}, wire.MAC{2, 5: 2}, wire.KindData, 1, 2, len(all))
	return slices.Concat(header, all, make([]byte, wire.UnicastTagSize))
}

func message(of wire.MessageType, body []byte) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{byte(of)}, uint16(len(body))), body...)
}

// certificateOf has a certificate's layout around its fields, and no valid signature.
func certificateOf(fields string) []byte {
	return slices.Concat([]byte{1}, make([]byte, 32), []byte(fields), make([]byte, 64))
}

func announcement(certificate, payload []byte) []byte {
	p := wire.PKT{Ref: wire.Ref{Seq: wire.FirstSigned}, Flags: wire.Flood, Certificate: certificate, Payload: payload}
	return append(p.AppendHead(nil), payload...)
}

func announced(payload ...byte) []byte {
	return inFrame(announcement(certificateOf("\x01\x02pi"), payload))
}

func unicastPayload(payload ...byte) []byte {
	p := wire.PKT{Payload: payload}
	return inFrame(p.AppendHead(nil), payload)
}
