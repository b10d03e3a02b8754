package node_test

import (
	"bytes"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/flynn/noise"
	"golang.org/x/crypto/chacha20"
	"golang.org/x/crypto/chacha20poly1305"

	"castor/internal/merkle"
	"castor/internal/node/nodetest"
	"castor/internal/trust/identity"
	"castor/internal/wire"
)

// caller is the source of a flow, written from docs/protocol.md without the packages
// session and seal. It pins version 1, and can send what no honest node would.
type caller struct {
	tb testing.TB
	identity.Credentials
	header wire.FlowHeader
	next   wire.Seq
	// flags are those of sealed payloads.
	flags wire.Flags

	pairKey   []byte
	handshake *noise.HandshakeState
	packetKey []byte
}

const callerSession = 0x01020304

func newCaller(tb testing.TB, self identity.Credentials, to identity.ID) *caller {
	return &caller{tb: tb, Credentials: self, header: wire.FlowHeader{Source: self.Key.Public(), Destination: to}, next: wire.FirstSigned}
}

// must is for steps that fail only if the test itself is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func kdf(secret []byte, use string) []byte {
	return must(hkdf.Key(sha256.New, secret, nil, "castor/1 "+use, 32))
}

// ack returns the ACK of the next PKT.
func (c *caller) ack() wire.ACK {
	ref, mac := wire.Ref{Flow: merkle.FlowID(&c.header), Seq: c.next}, hmac.New(sha256.New, c.pairKey)
	mac.Write(ref.Append(nil))
	return wire.ACK{Ref: ref, Secret: wire.Hash(mac.Sum(nil))}
}

func (c *caller) signed(flags wire.Flags, payload []byte) wire.Message {
	ack := c.ack()
	c.next++
	p := wire.PKT{
		Ref: ack.Ref, ID: merkle.PKTID(ack), Reach: 2, Full: true, Header: c.header,
		Flags: flags, Certificate: c.Certificate.Bytes(), Payload: payload,
	}
	p.Signature = c.Key.Sign(identity.ForPKT, p.AppendSigned(nil))
	return encodePKT(&p)
}

// open returns the first message of a session's handshake. It offers no AES.
func (c *caller) open(to *identity.Certificate, session wire.SessionID) wire.Message {
	theirs, envelope := must(to.Key.X25519()), wire.Envelope{Kind: wire.PayloadInit, Session: session}.Append(nil)
	c.pairKey = kdf(must(noise.DH25519.DH(c.Key.X25519(), theirs)), "ack "+string(c.Certificate.ID[:])+string(to.ID[:]))
	c.handshake = must(noise.NewHandshakeState(noise.Config{
		CipherSuite: noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256),
		Pattern:     noise.HandshakeKK, Initiator: true, Random: rand.NewChaCha8(c.Key.Seed()),
		Prologue:      append([]byte("castor/1 session\x00"), envelope[1:5]...),
		StaticKeypair: noise.DHKey{Private: c.Key.X25519(), Public: must(c.Key.Public().X25519())}, PeerStatic: theirs,
	}))
	payload, _, _, err := c.handshake.WriteMessage(envelope, []byte{0, 0})
	return c.signed(0, must(payload, err))
}

// call makes a session with a neighbour of the rogue's, under a new identity.
func call(tb testing.TB, m *nodetest.Mesh, r *rogue, to *nodetest.Host) (c *caller, heard *[]wire.Message) {
	tb.Helper()
	c, heard = newCaller(tb, mint(tb, m.Authority, 0), to.Certificate().ID), r.record()
	r.tell(to, c.open(to.Certificate(), callerSession))
	m.Run(10 * ms)
	for _, message := range *heard {
		var p wire.PKT
		if message.Type() != wire.TypeSignedPKT || p.Parse(message) != nil || p.Header.Destination != c.Certificate.ID {
			continue
		}
		_, send, _, err := c.handshake.ReadMessage(nil, p.Payload[wire.EnvelopeSize:])
		key := must(send, err).UnsafeKey()
		c.packetKey = kdf(key[:], "packet")
		return c, heard
	}
	tb.Fatal("the handshake got no response")
	return nil, nil
}

func (c *caller) sealed(kind wire.PayloadKind, plaintext []byte) wire.Message {
	return c.vouching(kind, plaintext, nil)
}

// copyOf returns a group's packet, with a key that is made from its id.
func (c *caller) copyOf(keyID byte, packet []byte) wire.Message {
	key, counter := bytes.Repeat([]byte{keyID}, 32), []byte{0, 0, byte(c.next >> 8), byte(c.next)}
	ciphertext := make([]byte, len(packet))
	must(chacha20.NewUnauthenticatedCipher(key, append(make([]byte, 8), counter...))).XORKeyStream(ciphertext, packet)
	return c.vouching(wire.PayloadKeyedCopy, key, slices.Concat([]byte{0, 0, 0, keyID}, counter, ciphertext))
}

func (c *caller) vouching(kind wire.PayloadKind, plaintext, body []byte) wire.Message {
	ref := c.ack().Ref.Append(nil)
	envelope := wire.Envelope{Kind: kind, Session: callerSession, Number: uint32(c.next - wire.FirstSigned)}.Append(nil)
	nonce := append(make([]byte, 6), ref[wire.HashSize:]...)
	return c.signed(c.flags, append(must(chacha20poly1305.New(c.packetKey)).Seal(envelope, nonce, plaintext, slices.Concat(ref, envelope, body)), body...))
}

// inTree returns the first PKT of a tree of the given height. A relay can't tell that
// its other leaves are made up.
func inTree(key identity.Key, header wire.FlowHeader, first wire.Seq, height uint8, payload []byte) *wire.PKT {
	p := &wire.PKT{
		Ref: wire.Ref{Flow: merkle.FlowID(&header), Seq: first}, Full: true, Header: header, Payload: payload,
		Tree: wire.TreeHeader{First: first, Height: height, Root: blankTrees[height].Root()}, Proof: blankTrees[height].AppendProof(nil, 0, int(height)),
	}
	p.Tree.Signature = key.Sign(identity.ForTree, p.Tree.AppendSigned(nil, &header))
	return p
}

// blankTrees has a tree of each height whose ids are all zero.
var blankTrees = func() (trees [wire.MaxHeight + 1]merkle.Tree) {
	for height := range trees {
		trees[height].Build(make([]wire.Hash, 1<<height))
	}
	return trees
}()

func TestANodeSpeaksSessionsAsTheProtocolSays(t *testing.T) {
	m, _, r, z := rogueMesh(t, "a-m-z")
	c, heard := call(t, m, r, z)
	packet, ack := nodetest.Packet(c.Certificate.IPv6, z.Certificate().IPv6, 1, 100), c.ack().Append(nil)
	r.tell(z, c.sealed(wire.PayloadIP, packet))
	m.Run(10 * ms)
	if acknowledged := slices.ContainsFunc(*heard, func(m wire.Message) bool { return bytes.Equal(m, ack) }); z.Copies(packet) != 1 || !acknowledged {
		t.Errorf("%d copies arrived, and acknowledged is %v", z.Copies(packet), acknowledged)
	}
}
