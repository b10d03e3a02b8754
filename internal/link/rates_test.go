package link

import (
	"testing"
	"time"

	"castor/internal/wire"
)

// offerTenfold calls offer at ten times a rate for a second, and fails unless the
// burst and the rate that docs/limits.md states are served, and no more.
func offerTenfold(x *air, perSecond, burst int, offer func(i int) (served int)) {
	x.tb.Helper()
	served := 0
	for i := range 10 * perSecond {
		served += offer(i)
		x.now = x.now.Add(time.Second / time.Duration(10*perSecond))
	}
	if most := burst + perSecond; served > most || served < most-2 {
		x.tb.Errorf("%d of %d were served, want %d", served, 10*perSecond, most)
	}
}

// endHandshakes makes room, so that only a rate can refuse the next. It returns how many ran.
func (m *member) endHandshakes() int {
	count := m.handshakes.Len()
	for _, h := range m.ports[0].handshakes {
		m.forget(h)
	}
	return count
}

func TestHandshakesAreStartedAtTheStatedRate(t *testing.T) {
	x, a, b := pair(t)
	beacon := b.broadcast(nil)
	offerTenfold(x, 50, 128, func(i int) int {
		beacon[wire.FrameHeaderSize], beacon[wire.FrameHeaderSize+1] = byte(i>>8), byte(i)
		a.inject(b.retag(beacon))
		return a.endHandshakes()
	})
}

func TestOpensAreAnsweredAndCorrectedAtTheStatedRate(t *testing.T) {
	for name, echoAhead := range map[string]uint64{"answered": 0, "corrected": 1000} {
		t.Run(name, func(t *testing.T) {
			x, a, b := pair(t)
			ephemeral := [32]byte{9}
			offerTenfold(x, 50, 128, func(i int) int {
				port := a.ports[0]
				id := wire.HandshakeID{Initiator: wire.Station{byte(i >> 8), byte(i)}, Responder: port.station, Echo: port.counter + echoAhead}
				open := b.withhold(func() { b.emitHandshake(b.ports[0], a.mac, b.self.Mesh.KeysID(), wire.KindOpen, id, ephemeral[:]) })[0]
				defer a.endHandshakes()
				return len(a.withhold(func() { a.HandleFrame(x.now, 0, open) }))
			})
		})
	}
}

func TestSignedBroadcastsAreCheckedAtTheStatedRate(t *testing.T) {
	if testing.Short() {
		t.Skip("2,000 signatures take an emulated processor too long")
	}
	x, a, b := pair(t)
	offerTenfold(x, 200, 100, func(int) int {
		b.received = nil
		b.inject(carriers[wire.KindSigned](a, b))
		return len(b.received)
	})
}
