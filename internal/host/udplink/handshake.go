package udplink

import (
	"encoding/binary"
	"io"

	"github.com/flynn/noise"

	"castor/internal/trust/identity"
	"castor/internal/trust/seal"
	"castor/internal/wire"
)

const (
	prologue = "castor/1 udp\x00"
	tagSize  = 16
	// A handshake datagram is the prefix, an ephemeral key, a sealed hello and a tag. A later version may have a longer hello.
	helloSize    = 4
	minHandshake = prefixSize + 32 + helloSize + seal.Overhead + tagSize
	maxHandshake = 256
	helloAES     = 1 << 24
)

// hello is what each end says in the handshake.
type hello struct {
	index index
	aes   bool
}

func (h hello) bytes() []byte {
	word := uint32(h.index)
	if h.aes {
		word |= helloAES
	}
	return binary.BigEndian.AppendUint32(nil, word)
}

func parseHello(b []byte) (h hello, ok bool) {
	if len(b) < helloSize {
		return h, false
	}
	word := binary.BigEndian.Uint32(b)
	return hello{index(word & maxIndex), word&helloAES != 0}, true
}

// handshaker runs Noise NNpsk0 under a key that all members have. It tells nothing of who
// the two ends are: the link handshake does that, inside the tunnel.
type handshaker struct {
	keyring *identity.Keyring
	tagger  *seal.MeshMAC
	aes     bool
	random  io.Reader
}

func newHandshaker(keyring *identity.Keyring, aes bool, random io.Reader) handshaker {
	return handshaker{keyring, seal.NewMeshMAC(keyring, "udp tag"), aes, random}
}

func (h *handshaker) start(mesh identity.Mesh, initiator bool) (*noise.HandshakeState, error) {
	psk := seal.Derive(mesh.AdmissionKey[:], "udp psk")
	return noise.NewHandshakeState(noise.Config{
		CipherSuite: noise.NewCipherSuite(noise.DH25519, noise.CipherChaChaPoly, noise.HashSHA256),
		Pattern:     noise.HandshakeNN, PresharedKey: psk[:], PresharedKeyPlacement: 0,
		Initiator: initiator, Prologue: []byte(prologue), Random: h.random,
	})
}

// tag lets a stranger's datagram be dropped for the price of a hash, as WireGuard's mac1 does.
func (h *handshaker) tag(mesh identity.Mesh, datagram []byte) []byte {
	return append(datagram, h.tagger.SumUnder(mesh.KeysID(), datagram)[:tagSize]...)
}

// tagged reports whether a datagram is a handshake message of this mesh.
func (h *handshaker) tagged(datagram []byte) bool {
	_, ok := h.keysOf(datagram)
	return ok
}

func (h *handshaker) keysOf(datagram []byte) (keys identity.KeysID, ok bool) {
	if len(datagram) < minHandshake || len(datagram) > maxHandshake {
		return keys, false
	}
	end := len(datagram) - tagSize
	return h.tagger.Check(datagram[:end], datagram[end:])
}

func noiseMessage(tagged []byte) []byte { return tagged[prefixSize : len(tagged)-tagSize] }

// initiation is a dialer's handshake that awaits its response.
type initiation struct {
	noise    *noise.HandshakeState
	local    index
	datagram []byte
}

// initiate starts a dialer's handshake. While the mesh changes keys, the listener may accept
// only the old or only the new ones, so each round, from 1, tries the other.
func (h *handshaker) initiate(local index, round int) (*initiation, error) {
	accepted := h.keyring.Accepted()
	mesh := accepted[max(round-1, 0)%len(accepted)].Mesh
	state, err := h.start(mesh, true)
	if err != nil {
		return nil, err
	}
	datagram, _, _, err := state.WriteMessage(appendPrefix(nil, kindInitiation, 0), hello{local, h.aes}.bytes())
	return &initiation{state, local, h.tag(mesh, datagram)}, err
}

// respond reads a tagged initiation. The channel is nil if that is no good.
func (h *handshaker) respond(tagged []byte, local index) (c *channel, response []byte) {
	keys, _ := h.keysOf(tagged)
	mesh := h.keyring.Under(keys).Mesh
	state, err := h.start(mesh, false)
	if err != nil {
		return nil, nil
	}
	plaintext, _, _, err := state.ReadMessage(nil, noiseMessage(tagged))
	far, ok := parseHello(plaintext)
	if err != nil || !ok {
		return nil, nil
	}
	response, first, second, err := state.WriteMessage(appendPrefix(nil, kindResponse, far.index), hello{local, h.aes}.bytes())
	if err != nil {
		return nil, nil
	}
	send, receive := seal.Directions(false, first, second)
	c = h.newChannel(local, far, send, receive)
	c.farMAC, c.ownMAC = addressesOf(state)
	return c, h.tag(mesh, response)
}

// finish reads a tagged response. It returns nil if that is no good.
func (h *handshaker) finish(i *initiation, tagged []byte) *channel {
	plaintext, first, second, err := i.noise.ReadMessage(nil, noiseMessage(tagged))
	far, ok := parseHello(plaintext)
	if err != nil || !ok {
		return nil
	}
	send, receive := seal.Directions(true, first, second)
	c := h.newChannel(i.local, far, send, receive)
	c.ownMAC, c.farMAC = addressesOf(i.noise)
	return c
}

func (h *handshaker) newChannel(local index, far hello, send, receive seal.Key) *channel {
	var shared wire.Features
	if h.aes && far.aes {
		shared = wire.FeatureAES
	}
	return &channel{
		local: local, remote: far.index,
		sealer: seal.NewCipher(seal.Derive(send[:], "udp"), shared), opener: seal.NewCipher(seal.Derive(receive[:], "udp"), shared),
	}
}

// addressesOf gives the two ends Ethernet addresses that both know, so that no datagram has to carry them.
func addressesOf(finished *noise.HandshakeState) (dialer, listener wire.MAC) {
	const locallyAdministered = 0x02
	hash := finished.ChannelBinding()
	dialer, listener = wire.MAC(hash), wire.MAC(hash[len(dialer):])
	dialer[0], listener[0] = locallyAdministered, locallyAdministered
	return dialer, listener
}
